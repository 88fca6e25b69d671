import type { Connection } from '../../engine/connection.js';
import { mentions } from '../../sql/glance.js';
import type { Statement } from '../../sql/statement.js';

export const CHECK_CONSTRAINTS = 'SET CONSTRAINTS ALL IMMEDIATE';

const DEFERRABLE = `
  SELECT pg_catalog.format('%I.%I', n.nspname, k.conname) AS name, pg_catalog.bool_or(k.condeferred) AS deferred
  FROM pg_catalog.pg_constraint k JOIN pg_catalog.pg_namespace n ON n.oid = k.connamespace
  WHERE k.condeferrable AND pg_catalog.has_schema_privilege(n.oid, 'USAGE') AND NOT pg_catalog.pg_is_other_temp_schema(n.oid)
  GROUP BY 1`;

/**
 * Inside one big transaction, deferred checks would pile up until its end, blocking ALTER TABLE and hiding which
 * statement was at fault. So they are forced wherever psql would commit, and the declared modes are restored before
 * the next change of data. A database with no deferrable constraint pays nothing.
 */
export class DeferredConstraints {
  /** Whether a deferrable constraint exists or the script has spoken of one. */
  mayExist = false;
  /** Undefined when the constraints may have changed since they were listed. */
  private restore: readonly string[] | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly drain: () => Promise<void>,
  ) {}

  async start(): Promise<void> {
    this.mayExist = (await this.list()).length > 0;
  }

  /** Notes a statement that may create, drop or rename constraints. */
  mayChange(statement?: Statement): void {
    this.restore = undefined;
    if (statement) this.mayExist ||= mentions(statement, /deferr(?:able|ed)/i);
  }

  /** The statements that give each constraint its declared mode; SQL has no SET CONSTRAINTS DEFAULT. */
  async declaredModes(canQuery: () => boolean): Promise<readonly string[]> {
    if (!this.mayExist) return [];
    if (this.restore) return this.restore;
    await this.drain();
    return canQuery() ? this.list() : [];
  }

  private async list(): Promise<readonly string[]> {
    const constraints = await this.connection.rows<{ name: string; deferred: boolean }>(DEFERRABLE);
    const immediate = constraints.filter(({ deferred }) => !deferred).map(({ name }) => name);
    const restore = this.mayExist || constraints.length > 0 ? ['SET CONSTRAINTS ALL DEFERRED'] : [];
    if (immediate.length > 0) restore.push(`SET CONSTRAINTS ${immediate.join(', ')} IMMEDIATE`);
    return (this.restore = restore);
  }
}
