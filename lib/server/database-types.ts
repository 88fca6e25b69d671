import type { Dialect } from 'kysely';

export interface QueryResult<Row> {
  /** Values are converted as node-postgres converts them. */
  rows: Row[];
  rowCount: number;
  /** The first word of the command tag. */
  command: string;
}

export interface Database {
  /**
   * Calls run one after another in one session, so BEGIN and SET last.
   * Of several statements, the last one's result is given.
   */
  query<Row = Record<string, unknown>>(sql: string, parameters?: readonly unknown[]): Promise<QueryResult<Row>>;
  /** For `new Kysely({ dialect })`, which gets sessions of its own. */
  readonly dialect: Dialect;
  /** Rolls back open transactions and stops the engine. */
  close(): Promise<void>;
}
