import type { Connection } from '../../engine/connection.js';
import { SUPPORT } from '../../engine/own-schemas.js';

const USER_TABLES = `
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'm') AND c.oid >= 16384 AND c.relpersistence <> 't'
    AND n.nspname <> '${SUPPORT.name}'`;

/** The count goes on across commits, since PostgreSQL hands it over only when a session is outside any transaction. */
const TOOK_ROWS = '(pg_catalog.pg_stat_get_xact_tuples_inserted(c.oid) > 0 OR c.oid = ANY ($2::pg_catalog.oid[]))';

const IS_NEW = 'c.oid NOT IN (SELECT pg_catalog.unnest($1::pg_catalog.oid[]))';

/** $1 holds the tables that were there before, and $2 those that are known to have taken rows. */
const CHANGED = `
  SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name, c.relkind AS kind,
    ${TOOK_ROWS} AS "tookRows", ${IS_NEW} AS "isNew"
  ${USER_TABLES} AND (${IS_NEW} OR ${TOOK_ROWS})
  ORDER BY n.nspname, c.relname`;

export interface ChangedTable {
  oid: number;
  name: string;
  kind: 'r' | 'p' | 'm';
  /** The session created it. */
  isNew: boolean;
  tookRows: boolean;
}

/** The tables that one session has created or given rows. */
export class ChangedTables {
  private readonly filled = new Set<number>();
  private existing = new Set<number>();

  constructor(private readonly connection: Connection) {}

  async start(): Promise<void> {
    const tables = await this.connection.rows<{ oid: number }>(`SELECT c.oid ${USER_TABLES}`);
    this.existing = new Set(tables.map(({ oid }) => oid));
  }

  existedBefore(table: number): boolean {
    return this.existing.has(table);
  }

  /** For a table that another session fills. */
  noteFilled(table: number): void {
    this.filled.add(table);
  }

  /** Call it before the session leaves its transaction, too. */
  async list(): Promise<ChangedTable[]> {
    const tables = await this.connection.rows<ChangedTable>(CHANGED, [[...this.existing], [...this.filled]]);
    for (const table of tables) if (table.tookRows) this.filled.add(table.oid);
    return tables;
  }
}
