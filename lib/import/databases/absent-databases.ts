import { isOneSlipApart } from '../../compat/remedies/misspelling.js';
import type { DatabaseChanges } from '../../engine/database-changes.js';
import type { Engine } from '../../engine/engine.js';
import { commandTag } from '../../sql/description/command-tag.js';
import { readDatabaseUse } from '../../sql/description/database-use.js';
import { describe } from '../../sql/description/describe.js';
import { applyEdits } from '../../sql/edits.js';
import { quoteName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext, Place } from '../import-context.js';

const DATABASES = 'SELECT datname AS name FROM pg_catalog.pg_database';

/**
 * An export or an init script counts on a database that something else has made: it connects to it, or alters it. On
 * another server pgkit makes and alters only what it was told to.
 */
export class AbsentDatabases {
  /** What the script has asked for each, in case it goes on to connect. */
  private readonly alterations = new Map<string, Statement[]>();

  constructor(
    private readonly engine: Engine,
    private readonly changes: DatabaseChanges,
    private readonly context: ImportContext,
  ) {}

  /** Whether to make a database that the script connects to. Gives the statements to run in it first. */
  async toCreate(name: string, place: Place): Promise<Statement[] | undefined> {
    if (this.engine.kind !== 'embedded' || !(await this.isAbsent(name))) return undefined;
    const { file, line } = place;
    this.context.tally.addAdaptation({ feature: 'cluster', action: 'supplied', kind: 'database', name, file, line });
    return this.alterations.get(name) ?? [];
  }

  /**
   * A script that alters such a database takes it for the one that it is in. Gives the statement to run, if any.
   */
  async redirect(statement: Statement, current: string): Promise<Statement | undefined> {
    const use = readDatabaseUse(statement);
    if (!use || use.token.text === current || !(await this.isAbsent(use.token.text))) return statement;
    const [name, { file, line }, { tally }] = [use.token.text, statement, this.context];
    if (this.engine.kind !== 'embedded' || use.mayLockOut) {
      const what = { name: commandTag(describe(statement)), detail: `there is no database ${name}` };
      tally.addAdaptation({ feature: 'cluster', action: 'skipped', kind: 'statement', ...what, file, line });
      return undefined;
    }
    const earlier = this.alterations.get(name) ?? [];
    this.alterations.set(name, [...earlier, { ...statement, bytes: Buffer.from(statement.bytes) }]);
    const detail = `it does not exist, so its owner, privileges and settings go to ${current}`;
    tally.addAdaptation({ feature: 'cluster', action: 'changed', kind: 'database', name, detail, file, line });
    return { ...statement, bytes: applyEdits(statement.bytes, [{ ...use.token, text: quoteName(current) }]) };
  }

  /** A name that is nearly that of a database which the script has made is misspelt. */
  private async isAbsent(name: string): Promise<boolean> {
    const { changes, context } = this;
    if (context.preset.actions.cluster !== 'repair') return false;
    const found = await changes.ask<{ name: string }>(name, DATABASES);
    const isMeant = (other: string): boolean => changes.hasMade(other) && isOneSlipApart(name, other);
    return !found.some((other) => other.name === name || isMeant(other.name));
  }
}
