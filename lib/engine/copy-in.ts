import type pg from 'pg';
import copyStreams from 'pg-copy-streams';
import type { PgkitError } from '../errors.js';
import { fromDriverError } from './server-error.js';

/** One COPY FROM STDIN. Each method rejects with the server's error as soon as there is one. */
export class CopyIn {
  private readonly stream: copyStreams.CopyStreamQuery;
  private error: PgkitError | undefined;
  private rejectWaiter: ((error: PgkitError) => void) | undefined;

  /** `sql` may hold other statements around the COPY. */
  constructor(client: pg.Client, sql: string) {
    // The library has no handler for rows, which a statement beside the COPY may return.
    const ignoreRows = { handleRowDescription: (): void => {}, handleDataRow: (): void => {} };
    this.stream = client.query(Object.assign(copyStreams.from(sql), ignoreRows));
    this.stream.on('error', (error) => {
      this.error ??= fromDriverError(error);
      this.rejectWaiter?.(this.error);
    });
  }

  /** Resolves when the socket can take more. */
  write(data: Buffer): Promise<void> {
    return this.wait((done) => this.stream.write(data, done));
  }

  /** Gives the number of rows stored. */
  async finish(): Promise<number> {
    await this.wait((done) => this.stream.end(done));
    return this.stream.rowCount;
  }

  private wait(start: (done: () => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      // The stream must not be touched after an error: it has let go of its connection.
      if (this.error) {
        reject(this.error);
        return;
      }
      this.rejectWaiter = reject;
      start(resolve);
    });
  }
}
