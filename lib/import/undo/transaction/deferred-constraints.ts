import type { Connection } from '../../../engine/connection.js';
import type { Situation } from '../database-undo.js';
import type { Hazards } from '../hazards.js';

const DEFERRABLE = `
  SELECT pg_catalog.format('%I.%I', n.nspname, k.conname) AS name, pg_catalog.bool_or(k.condeferred) AS deferred
  FROM pg_catalog.pg_constraint k JOIN pg_catalog.pg_namespace n ON n.oid = k.connamespace
  WHERE k.condeferrable AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')
    AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
  GROUP BY 1`;

/**
 * Inside one big transaction, deferred checks would pile up until its end, blocking ALTER TABLE and hiding which
 * statement was at fault. So they are forced wherever psql would commit, and the declared modes are restored before
 * the next change of data. A database with no deferrable constraint pays nothing.
 */
export class DeferredConstraints {
  /** Undefined when the constraints may have changed since they were listed. */
  private declared: readonly string[] | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly hazards: Hazards,
  ) {}

  /** Constraints may have been created, dropped or renamed. */
  mayChange(): void {
    this.declared = undefined;
  }

  /** The statements that give each constraint its declared mode; SQL has no SET CONSTRAINTS DEFAULT. */
  async modes(situation: Situation): Promise<readonly string[]> {
    if (!this.hazards.has('deferredChecks')) return [];
    return this.declared ?? ((await situation.catchUp()) ? this.list() : []);
  }

  private async list(): Promise<readonly string[]> {
    const constraints = await this.connection.rows<{ name: string; deferred: boolean }>(DEFERRABLE);
    const immediate = constraints.filter(({ deferred }) => !deferred).map(({ name }) => name);
    const exceptions = immediate.length > 0 ? [`SET CONSTRAINTS ${immediate.join(', ')} IMMEDIATE`] : [];
    return (this.declared = ['SET CONSTRAINTS ALL DEFERRED', ...exceptions]);
  }
}
