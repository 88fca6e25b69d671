import type { Adaptation } from '../../compat/compat-types.js';
import { Compat } from '../../compat/compat.js';
import { blameExtension } from '../../compat/explain-error.js';
import { FINISH_TIMESCALE } from '../../compat/extensions/timescale-catalog.js';
import { Facts } from '../../compat/facts.js';
import { explainRemoval } from '../../compat/older-servers/removals.js';
import { SET_SUPABASE_PATH, supplyPart, supplySupabase } from '../../compat/platform-parts.js';
import { adaptationOf } from '../../compat/plpgsql.js';
import { blameSetting } from '../../compat/remedies/custom-settings.js';
import { findRemedy, lacksObjects, mayRunInSavepoint } from '../../compat/remedies/remedies.js';
import type { Omission } from '../../compat/remedies/remedy.js';
import { STAND_IN_VERSION } from '../../compat/stand-ins.js';
import type { Connection, Notice } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { PgkitError } from '../../errors.js';
import type { CopyStatement } from '../../sql/copy-statement.js';
import { describe } from '../../sql/description/describe.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { isRecoverable } from '../../templater/tentatively.js';
import type { ImportContext, Place } from '../import-context.js';
import type { StatementWatcher } from '../send/statement-watcher.js';
import { Attempts } from './attempts.js';
import { narrowCopy, ownerOfMissingTable, type NarrowedCopy } from './copy-repairs.js';
import { EarlyDrops } from './early-drops.js';
import { Inquiry } from './inquiry.js';
import { planStatement, type StatementPlan } from './statement-plan.js';

const STARTING_POINT = `
  SELECT ARRAY(SELECT rolname::pg_catalog.text FROM pg_catalog.pg_roles) AS roles,
         EXISTS (SELECT FROM pg_catalog.pg_proc WHERE oid >= 16384) OR EXISTS (SELECT FROM pg_catalog.pg_attrdef)
           OR EXISTS (SELECT FROM pg_catalog.pg_policy) AS "hasCode",
         ARRAY(SELECT ARRAY[extname, nspname]::pg_catalog.text[] FROM pg_catalog.pg_extension e
               JOIN pg_catalog.pg_namespace n ON n.oid = extnamespace
               WHERE extversion = '${STAND_IN_VERSION}') AS "standIns"`;

/** The import's one door to compat. It plans statements, and records what was adapted once they have succeeded. */
export class Adapter {
  private readonly compat: Compat;
  /** Reported by notices, and not yet known to have lasted. Those outside a pipeline are under `undefined`. */
  private readonly pending = new Map<Statement | undefined, Adaptation[]>();
  private readonly earlyDrops = new EarlyDrops();
  private readonly suppliedRoles = new Set<string>();

  constructor(
    private readonly connection: Connection,
    engine: Engine,
    private readonly context: ImportContext,
    drain: () => Promise<void>,
    private readonly watcher?: StatementWatcher,
  ) {
    const query = async (sql: string): Promise<{ name: string }[]> => {
      await drain();
      return connection.rows(sql);
    };
    this.compat = new Compat(
      context.preset,
      new Facts(query, engine.extensionFolder, connection.client.database ?? engine.database),
    );
  }

  async start(place: Place): Promise<void> {
    const { compat, connection } = this;
    if (compat.preset.platforms.includes('supabase'))
      await this.runOwn(await supplySupabase(compat, `${SET_SUPABASE_PATH};`), place);
    if (!compat.isActive) return;
    const [start] = await connection.rows<{ roles: string[]; hasCode: boolean; standIns: [string, string][] }>(
      STARTING_POINT,
    );
    // A statement that fails takes the roles that it supplied with it, after later ones have been planned.
    const isSure = connection.parameters.get('is_superuser') === 'on' && !this.context.continuesOnError;
    compat.memory.start({
      knownRoles: isSure ? new Set(start?.roles) : undefined,
      mayRunUserCode: start?.hasCode ?? false,
      standIns: start?.standIns ?? [],
    });
  }

  /** The statements that give a session the settings that the preset wants. */
  get sessionSettings(): string[] {
    return this.compat.preset.platforms.includes('supabase') ? [SET_SUPABASE_PATH] : [];
  }

  beginDump(): void {
    this.compat.memory.beginDump();
  }

  rolledBack(): void {
    this.compat.memory.rolledBack();
  }

  /** A quick test for whether `plan` may ask the server. */
  mayPlan(statement: Statement): boolean {
    return this.compat.caresAbout(statement);
  }

  plan(statement: Statement, isInFailedBlock: boolean): Promise<StatementPlan> {
    return planStatement(statement, this.compat, !isInFailedBlock, this.watcher !== undefined);
  }

  /** Whether a statement needs a savepoint after all, for what has come to light since it was planned. */
  nowNeedsGuard(statement: Statement): boolean {
    return lacksObjects(this.compat) && mayRunInSavepoint(describe(statement));
  }

  /** For a statement that has failed. `undone` are the steps of its plan that were undone with it. */
  newAttempts(statement: Statement, isDump: boolean, undone: readonly string[] = []): Attempts {
    const { connection, context, compat } = this;
    return new Attempts(async (error, earlier, steps) => {
      // What an earlier failure has left missing is the user's own.
      if (!compat.isActive || !isRecoverable(error) || context.failures.causeOf(error)) return undefined;
      const inquiry = new Inquiry(connection, [...undone, ...steps]);
      const situation = { earlier, compat, isDump, isMigration: context.isMigration, ask: inquiry.ask };
      const remedy = await findRemedy(statement, error, situation);
      await inquiry.end();
      this.take(undefined);
      if (remedy?.awaited !== undefined) this.earlyDrops.add(remedy.awaited, statement, error);
      return remedy;
    });
  }

  leaveOut(statement: Statement, { adaptation, warning }: Omission): void {
    this.record(statement, [adaptation]);
    if (warning !== undefined) this.context.warn({ message: warning, location: locate(statement) });
  }

  /** The error to report for a statement that no remedy has helped. */
  explain(statement: Statement, error: PgkitError): PgkitError {
    const { memory } = this.compat;
    const blame = explainRemoval(error, statement) ?? blameExtension(error.server?.code ?? '', error.message, memory);
    error.hint = blame ?? error.hint;
    return blameSetting(error, memory) ?? error;
  }

  narrowCopy(
    statement: Statement,
    copy: CopyStatement,
    error: PgkitError,
  ): Promise<NarrowedCopy | PgkitError | undefined> {
    return narrowCopy(this.connection, this.compat, statement, copy, error);
  }

  /** What to record if a COPY with no rows has failed for want of a table that is only stood in for. */
  excuseMissingTable({ table }: CopyStatement, error: PgkitError): Adaptation | undefined {
    const isMissing = hasSqlState(error, SqlState.undefinedTable, SqlState.invalidSchemaName) && !error.server?.where;
    const feature = isMissing ? ownerOfMissingTable(this.compat, table) : undefined;
    return feature && { feature, action: 'skipped', kind: 'empty table', name: table.join('.') };
  }

  /** What had to wait for the end of the input. */
  async finish(place: Place): Promise<void> {
    const { compat } = this;
    for (const error of this.earlyDrops.take()) this.context.fail(error);
    const { platformNeeds, absentExtensions } = compat.memory;
    if (compat.preset.actions.platform === 'repair')
      for (const part of platformNeeds) await this.runOwn(await supplyPart(part, compat), place);
    if (absentExtensions.has('timescaledb') && compat.facts.extensionFolder) await this.runOwn(FINISH_TIMESCALE, place);
    if (this.suppliedRoles.size === 0) return;
    // An exception handler in the script's own DO block may have undone one.
    const roles = await this.connection.rows<{ name: string }>('SELECT rolname AS name FROM pg_catalog.pg_roles');
    for (const { name } of roles) this.suppliedRoles.delete(name);
    this.context.tally.forgetRoles(this.suppliedRoles);
  }

  async runOwn(sql: string, place: Place): Promise<void> {
    await this.connection.run(sql);
    this.record(place, this.take(undefined));
  }

  /** Takes a notice if it is a repair's report. */
  takesNotice(notice: Notice, statement: Statement | undefined): boolean {
    const adaptation = adaptationOf(notice);
    if (adaptation) this.pending.set(statement, [...(this.pending.get(statement) ?? []), adaptation]);
    return adaptation !== undefined;
  }

  succeeded(statement: Statement, certain: readonly Adaptation[]): void {
    this.earlyDrops.succeeded(statement);
    if (this.pending.size > 0 || certain.length > 0)
      this.record(statement, [...this.take(undefined), ...this.take(statement), ...certain]);
  }

  failed(statement: Statement): void {
    this.take(statement);
    this.take(undefined);
  }

  record(place: Place, adaptations: readonly Adaptation[]): void {
    const { file, line } = place;
    for (const adaptation of adaptations) {
      this.context.tally.addAdaptation({ ...adaptation, file, line });
      this.watcher?.adapted(place, adaptation);
      if (adaptation.kind === 'role' && adaptation.action === 'supplied') this.suppliedRoles.add(adaptation.name);
    }
  }

  private take(statement: Statement | undefined): Adaptation[] {
    const adaptations = this.pending.get(statement) ?? [];
    this.pending.delete(statement);
    return adaptations;
  }
}
