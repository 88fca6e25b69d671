import type { Adaptation } from '../../compat/compat-types.js';
import type { SqlText, Statement } from '../../sql/statement.js';

export type Watched = SqlText & Partial<Pick<Statement, 'file' | 'line'>>;

/**
 * Looks at what the statements of one session do. They then run as they would in production: each in the transaction
 * that its script gives it, and with CONCURRENTLY and VACUUM as they are written.
 */
export interface StatementWatcher {
  watches(sql: SqlText): boolean;
  /** `ask` runs a query of one JSON value in the session. `run` gives the message of the statement's error. */
  watch(
    sql: Watched,
    ask: <Answer>(query: string) => Promise<Answer>,
    run: () => Promise<string | undefined>,
  ): Promise<void>;
  /** Within `watch`, for a statement that commits by itself. */
  outsideTransaction<Result>(sql: SqlText, run: () => Promise<Result>): Promise<Result>;
  adapted(source: Partial<Watched>, adaptation: Adaptation): void;
  /** `isBlock`: it was more than that of one statement. */
  endTransaction(isBlock: boolean): void;
}
