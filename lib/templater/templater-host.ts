import type { Connection } from '../engine/connection.js';
import type { CopyBatch } from './copy-batch.js';
import type { Stored } from './send-group.js';

/** Another session's COPY into one table. */
export interface Filling<Insert> {
  /** `texts` hold the statements that the rows come from. False if it takes no more. */
  add(data: Buffer, rows: number, texts: Insert[]): Promise<boolean>;
  end(): void;
}

/** The session that the templater works in, which must be inside a transaction. */
export interface TemplaterHost<Insert> {
  readonly connection: Connection;
  /** Whether sequences are this session's alone, so that a failed batch can give back what it drew. */
  readonly rewindsSequences: boolean;
  /** Whether it has to know how many rows each statement has stored. */
  readonly countsEachStatement?: boolean;
  /**
   * Whether each INSERT stands for a transaction of its own, with its own now(), as outside a block under psql. The
   * answer must not change during a run. What the host runs after a batch sees a later now() only in a new transaction.
   */
  commitsEachStatement?(): boolean;
  /** The slow path. It may queue the statement. */
  runAsWritten(insert: Insert): Promise<void>;
  /**
   * Finishes all that is queued and readies the session for rows from `insert`, which stands for its template.
   * Gives the statements to send after a batch, or undefined if none may run now.
   */
  prepareCopy(insert: Insert): Promise<readonly string[] | undefined>;
  /** `last` gives the last of the statements. */
  copied(stored: Stored, last: () => Insert | undefined): void;
  /**
   * For a host that ends everything at the first error. `truncation` gives the statement that lets a table take frozen
   * rows, if it is empty and no row can fail because of another. `lost` must throw: a batch has failed, taking the
   * earlier ones with it, and its INSERTs have been handed back to give their own error.
   */
  freezing?: { truncation(table: string): Promise<string | undefined>; lost(insert: Insert): Promise<never> };
  /**
   * For such a host that has other sessions too. `begin` gives undefined if the table cannot be filled apart. `finish`
   * waits for those sessions, and throws their failure.
   */
  apart?: { begin(insert: Insert, batch: CopyBatch): Promise<Filling<Insert> | undefined>; finish(): Promise<void> };
}
