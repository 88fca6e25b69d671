import { mayNameOwnTable } from '../../compat/own-names.js';
import type { DatabaseChanges } from '../../engine/database-changes.js';
import { ADMIN_ROLE } from '../../engine/embedded/roles.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError } from '../../errors.js';
import { commandTag } from '../../sql/description/command-tag.js';
import { describe } from '../../sql/description/describe.js';
import { scopeOf, type Scope } from '../../sql/description/scope.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext } from '../import-context.js';
import type { Origin } from '../send/sender.js';
import type { AbsentDatabases } from './absent-databases.js';
import { isTemplate, type Cluster } from './cluster.js';
import type { Databases } from './databases.js';

/** Sees each statement first. It deals with those about whole databases, and gives the rest to the current session. */
export class Dispatcher {
  private hasCreatedTable = false;

  constructor(
    private readonly engine: Engine,
    private readonly databases: Databases,
    private readonly cluster: Cluster,
    private readonly absent: AbsentDatabases,
    private readonly changes: DatabaseChanges,
    private readonly context: ImportContext,
  ) {}

  /** Whether the input has more than rows in it. */
  get definesTables(): boolean {
    return this.hasCreatedTable;
  }

  async dispatch(written: Statement, origin: Origin, inClusterDump: boolean): Promise<void> {
    const { databases } = this;
    const redirected = await this.absent.redirect(written, databases.current.database);
    if (!redirected) return;
    const statement = mayNameOwnTable(redirected) ? await databases.current.withOwnNames(redirected) : redirected;
    const found = scopeOf(statement);
    this.hasCreatedTable ||= describe(statement).traits.relations.createsRelation;
    const skipped = this.reasonToSkip(found, inClusterDump);
    if (skipped) return this.skip(statement, skipped.name, skipped.reason);
    switch (found.scope) {
      case 'create-database':
      case 'drop-database':
        return located(statement, this.createOrDrop(statement, found.name, found.scope === 'create-database'));
      case 'rename-database':
        // PostgreSQL refuses to rename the current one, in its own words.
        if (found.name === databases.current.database) break;
        return located(statement, this.rename(statement, found.name, found.newName));
      case 'session':
        databases.rememberSetting(statement);
        break;
      case 'database':
        await databases.beginFilling(statement);
        break;
      case 'query':
        await databases.beginWork(statement);
        break;
      default:
        if (found.scope === 'alter-database' && this.isBetterElsewhere(statement, found.name))
          return databases.runIn(found.name, statement);
        databases.current.reach('cluster');
    }
    return databases.sender.send(statement, origin);
  }

  private reasonToSkip(found: Scope, inClusterDump: boolean): { name: string; reason: string } | undefined {
    if ('name' in found && isTemplate(found.name))
      return { name: found.name, reason: 'the template databases stay as they are' };
    if (!('names' in found)) return undefined;
    const name = found.names.join(', ');
    if (found.names.some((role) => this.isInUse(role))) return { name, reason: 'the role in use stays as it is' };
    const isClearing = found.scope === 'drop-role' && inClusterDump;
    return isClearing ? { name, reason: 'dropping a role could not be undone' } : undefined;
  }

  private async createOrDrop(statement: Statement, name: string, creates: boolean): Promise<void> {
    const { cluster, changes, context } = this;
    const outcome = { isKept: false };
    await this.databases.outside(name, statement, async () => {
      const exists = await changes.exists(name);
      const isFilled = exists && !changes.hasMade(name) && (await cluster.holdsTables(name));
      if (isFilled && context.options.replace) cluster.checkReplaceable(name, statement);
      if (creates && cluster.isBesideNamed(name)) {
        const message = `the script makes a database of its own, ${name}, beside ${this.engine.database}`;
        context.warn({ message, location: locate(statement) });
      }
      if (isFilled && !context.options.replace) {
        throw new PgkitError('refused', `the database ${name} exists, and holds tables`, {
          hint: 'pass --replace to import afresh; it comes back if the import fails',
        });
      }
      if (isFilled || (exists && !creates)) {
        await cluster.remove(name);
        context.tally.moveTables(name, undefined);
      }
      outcome.isKept = creates && exists && !isFilled;
      if (creates && !outcome.isKept) await cluster.createAsWritten(name, statement);
    });
    if (outcome.isKept) this.skip(statement, name, 'it exists already, and is used as it is');
  }

  private rename(statement: Statement, from: string, to: string): Promise<void> {
    return this.databases.outside(from, statement, async () => {
      await this.changes.rename(from, to);
      this.context.tally.moveTables(from, to);
    });
  }

  /** Altering a new database from one that is being filled in one transaction would force that one to commit. */
  private isBetterElsewhere(alteration: Statement, name: string): boolean {
    const { current } = this.databases;
    return (
      this.changes.owns(name) &&
      !this.changes.owns(current.database) &&
      current.hasReached('database') &&
      !current.sender.openBlock &&
      !describe(alteration).traits.namesTablespace
    );
  }

  private isInUse(role: string): boolean {
    const own = [this.databases.connection.client.user, 'current_user', 'session_user', 'current_role'];
    return own.includes(role) || (role === ADMIN_ROLE && this.engine.kind === 'embedded');
  }

  private skip(statement: Statement, subject: string, detail: string): void {
    const description = describe(statement);
    const name = description.kind === 'update' ? 'UPDATE pg_database' : `${commandTag(description)} ${subject}`;
    const adaptation = { feature: 'cluster', action: 'skipped', kind: 'statement', name, detail } as const;
    this.databases.current.adapter.record(statement, [adaptation]);
  }
}

async function located(statement: Statement, work: Promise<void>): Promise<void> {
  await work.catch((error: unknown) => {
    if (error instanceof PgkitError) error.location ??= locate(statement);
    throw error;
  });
}
