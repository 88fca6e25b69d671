import net from 'node:net';
import type { Duplex } from 'node:stream';
import pg from 'pg';
import { abortedError, isSqlError, type PgkitError } from '../errors.js';
import { SqlState } from '../sqlstate.js';
import type { PipelineStep } from '../wire/pipeline-messages.js';
import { encodeStartup } from '../wire/startup.js';
import { sendCancelRequest } from './cancel-request.js';
import { CopyIn } from './copy-in.js';
import { copyOut } from './copy-out.js';
import { Pipeline, type PipelineResult } from './pipeline.js';
import { RowSets } from './row-sets.js';
import { fromDriverError } from './server-error.js';

export interface Notice {
  /** The SQLSTATE; class 00 is a plain notice. */
  code: string;
  severity: string;
  message: string;
  detail?: string;
  routine?: string;
  /** The index of the statement that raised it, while a pipeline runs. */
  statementIndex?: number;
}

export interface LoginExtras {
  watchLogin?: (wire: pg.Connection) => void;
  /** Startup parameters to send in place of the driver's. */
  parameters?: ReadonlyMap<string, string>;
}

/** How a session behaves, which depends on where it is and what it is for. */
export interface Conduct {
  /** It is on a server that is not pgkit's own, where the next client of a pooler may get it. */
  isGuest?: boolean;
  /** SET LOCAL statements with which each of its transactions begins. */
  prologue?: string;
  /** Called as a request begins. Gives the function to call when it has ended. */
  watchRequest?: () => () => void;
}

/** A session with PostgreSQL that runs one request at a time and fails with coded errors only. */
export class Connection {
  onNotice: ((notice: Notice) => void) | undefined;
  /** The settings that the server reports by itself, such as standard_conforming_strings. */
  readonly parameters = new Map<string, string>();
  readonly client: pg.Client;
  readonly key = { processId: 0, secretKey: 0 };
  readonly loginNotices: Notice[] = [];
  private isLoggedIn = false;
  private conduct: Conduct = {};
  private requests = 0;
  private running: Pipeline | undefined;
  /** Why the session ended, once it has. */
  private lost: PgkitError | undefined;
  private aborting: Promise<void> | undefined;

  /** The driver's own error is thrown here, since each engine explains a failed login in its own way. */
  static async open(config: pg.ClientConfig, { watchLogin, parameters }: LoginExtras = {}): Promise<Connection> {
    const connection = new Connection(config);
    watchLogin?.(connection.client.connection);
    if (parameters) {
      // The driver sends only the parameters that it knows of, and always UTF-8.
      const wire = connection.client.connection;
      const all = new Map([...parameters, ['user', config.user ?? ''], ['database', config.database ?? '']]);
      Object.assign(wire, { startup: () => wire.stream.write(encodeStartup(all)) });
    }
    try {
      await connection.client.connect();
      connection.isLoggedIn = true;
    } catch (error) {
      connection.client.connection.stream.destroy();
      throw error;
    }
    return connection;
  }

  private constructor(config: pg.ClientConfig) {
    this.client = new pg.Client(config);
    this.client.on('error', (error) => (this.lost ??= fromDriverError(error)));
    this.client.on(
      'notice',
      ({ code = SqlState.successfulCompletion, severity = 'NOTICE', message = '', detail, routine }) => {
        if (!this.isLoggedIn) this.loginNotices.push({ code, severity, message, detail });
        this.onNotice?.({ code, severity, message, detail, routine, statementIndex: this.running?.tags.length });
      },
    );
    this.client.connection.on('parameterStatus', (status: { parameterName: string; parameterValue: string }) => {
      this.parameters.set(status.parameterName, status.parameterValue);
    });
    this.client.connection.on('backendKeyData', (key: { processID: number; secretKey: number }) => {
      Object.assign(this.key, { processId: key.processID, secretKey: key.secretKey });
    });
  }

  /** For the engine that opened it. */
  behave(conduct: Conduct): this {
    this.conduct = { ...this.conduct, ...conduct };
    return this;
  }

  get isGuest(): boolean {
    return this.conduct.isGuest ?? false;
  }

  get majorVersion(): number {
    return parseInt(this.parameters.get('server_version') ?? '');
  }

  get standardStrings(): boolean {
    return this.parameters.get('standard_conforming_strings') !== 'off';
  }

  get inTransaction(): boolean {
    return this.client.getTransactionStatus() !== 'I';
  }

  get isLost(): boolean {
    return this.lost !== undefined;
  }

  get isBusy(): boolean {
    return this.requests > 0;
  }

  /** The bytes that have gone either way. */
  get traffic(): number {
    const { stream } = this.client.connection;
    return stream instanceof net.Socket ? stream.bytesRead + stream.bytesWritten : 0;
  }

  /** Runs one or more statements for their effect. */
  async run(sql: string): Promise<void> {
    const prologue = this.conduct.prologue && (await this.duePrologue());
    await this.runAlone(prologue ? `${prologue}; ${sql}` : sql);
  }

  /** With no prologue, for a statement that refuses a transaction, such as CREATE DATABASE. */
  async runAlone(sql: string): Promise<void> {
    await this.guard(() => this.client.query(sql));
  }

  /** Runs statements of pgkit's own, and gives PostgreSQL's refusal instead of throwing it. */
  async attempt(sql: string): Promise<PgkitError | undefined> {
    try {
      await this.run(sql);
      return undefined;
    } catch (error) {
      if (isSqlError(error)) return error;
      throw error;
    }
  }

  async rows<Row extends object>(sql: string, values: unknown[] = []): Promise<Row[]> {
    return (await this.afterPrologue(() => this.client.query<Row>(sql, values))).rows;
  }

  /** Gives `onRows` the rows of each query as soon as they are there. */
  rowSets(queries: readonly string[], onRows: (rows: object[]) => void): Promise<void> {
    return this.afterPrologue(
      () =>
        new Promise((resolve, reject) =>
          this.client.query(new RowSets(queries, onRows, (error) => (error ? reject(error) : resolve()))),
        ),
    );
  }

  /** The result of one statement, as PostgreSQL prints its values. */
  async texts(sql: string): Promise<{ names: string[]; rows: (string | null)[][] }> {
    const config = {
      text: sql,
      rowMode: 'array',
      queryMode: 'extended',
      types: { getTypeParser: () => String },
    } as const;
    const { fields, rows } = await this.afterPrologue(() => this.client.query<(string | null)[]>(config));
    return { names: fields.map(({ name }) => name), rows };
  }

  /** Gives a statement's failure in the result; only the loss of the session is thrown. */
  async pipeline(statements: readonly PipelineStep[]): Promise<PipelineResult> {
    return (await this.pipelines([statements]))[0] as PipelineResult;
  }

  /**
   * Each runs whether or not an earlier one fails. They are sent in one piece, so a pooler keeps them on one session
   * even where that is idle between them.
   */
  pipelines(batches: readonly (readonly PipelineStep[])[]): Promise<PipelineResult[]> {
    return this.guard(async () => {
      const results = await new Promise<PipelineResult[]>((resolve) => {
        const ended: PipelineResult[] = [];
        // The driver has to expect each one's replies by the time that it has read the end of the last.
        const expectNext = (): void => {
          this.running = this.client.query(
            new Pipeline(ended.length === 0 ? batches : [], (result) => {
              if (ended.push(result) === batches.length || result.error?.code === 'connection') resolve(ended);
              else expectNext();
            }),
          );
        };
        expectNext();
      });
      this.running = undefined;
      const fatal = results.find(({ error }) => error && error.code !== 'sql')?.error;
      if (fatal) throw fatal;
      return results;
    });
  }

  /** Streams `data` to the COPY FROM STDIN in `sql`, and gives the number of rows stored. */
  copyIn(sql: string, data: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<number> {
    return this.guard(async () => {
      const copy = new CopyIn(this.client, sql);
      for await (const chunk of data) await copy.write(chunk);
      return copy.finish();
    });
  }

  /** Waits until the system has taken what requests have written so far. May never end if the session is lost. */
  async flushed(): Promise<void> {
    const { stream } = this.client.connection;
    await new Promise(setImmediate);
    if (stream.writableNeedDrain) await new Promise((resolve) => stream.once('drain', resolve));
  }

  /** The output of the COPY TO STDOUT in `sql`. A caller that stops early has to abort the session. */
  copyOut(sql: string, onRows?: (count: number) => void): AsyncGenerator<Buffer, void> {
    return copyOut(this.client.connection.stream, () => this.run(sql), onRows);
  }

  /** Stops the running statement and drops the session, which rolls back. What was waiting fails as `aborted`. */
  abort(): Promise<void> {
    this.aborting ??= (async () => {
      this.lost ??= abortedError();
      const { stream } = this.client.connection;
      // A pooler passes a cancel request on only while the client that it names is still connected.
      silence(stream);
      await this.cancel();
      stream.destroy();
    })();
    return this.aborting;
  }

  /** Stops the running statement, if there is one. */
  cancel(): Promise<void> {
    // A session within this process has no address, and is cancelled by its relay.
    if (!(this.client.connection.stream instanceof net.Socket)) return Promise.resolve();
    return sendCancelRequest(this.client, this.key);
  }

  /**
   * Hands the socket to a relay.
   * The other methods go on working for as long as their replies are given to `feedDriver`.
   */
  takeOver(): { socket: Duplex; feedDriver: (chunk: Buffer) => void } {
    const socket = this.client.connection.stream;
    const [feedDriver] = socket.listeners('data') as [(chunk: Buffer) => void];
    socket.off('data', feedDriver);
    return { socket, feedDriver };
  }

  /** The driver reports an error before the ReadyForQuery that follows it. This waits for that. */
  async settled(): Promise<void> {
    if (!('readyForQuery' in this.client && this.client.readyForQuery)) await this.runAlone('');
    if (this.lost) throw this.lost;
  }

  /** Aborts the session when `signal` fires, until the function that is returned has been called. */
  abortOn(signal: AbortSignal | undefined): () => void {
    const abort = (): void => void this.abort();
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    return () => signal?.removeEventListener('abort', abort);
  }

  async close(): Promise<void> {
    await this.aborting;
    await this.client.end();
  }

  /** The coded form of an error from the driver, naming the first cause when the session is gone. */
  explain(error: unknown): PgkitError {
    const coded = fromDriverError(error);
    if (coded.code !== 'connection') return coded;
    if (coded.server && this.lost?.code !== 'aborted') this.lost = coded;
    return this.lost ?? coded;
  }

  /** For a request that goes to the driver directly. Call the function that this gives when it has ended. */
  beginRequest(): () => void {
    const stopWatching = this.conduct.watchRequest?.();
    this.requests++;
    return () => {
      this.requests--;
      stopWatching?.();
    };
  }

  private async duePrologue(): Promise<string | undefined> {
    await this.settled();
    return this.inTransaction ? undefined : this.conduct.prologue;
  }

  private async afterPrologue<Result>(request: () => Promise<Result>): Promise<Result> {
    const prologue = this.conduct.prologue && (await this.duePrologue());
    if (!prologue) return this.guard(request);
    await this.runAlone(`BEGIN; ${prologue}`);
    // After a failure, this rolls back.
    return this.guard(request).finally(() => this.runAlone('COMMIT'));
  }

  private async guard<Result>(request: () => Promise<Result>): Promise<Result> {
    if (this.lost) throw this.lost;
    const endRequest = this.beginRequest();
    try {
      return await request();
    } catch (error) {
      throw this.explain(error);
    } finally {
      endRequest();
    }
  }
}

/** Leaves a socket open, but sends nothing more, not even what is queued, and drops what arrives. */
function silence(socket: Duplex): void {
  const hold = (): void => undefined;
  Object.assign(socket, { _write: hold, _writev: hold, _final: hold });
  socket.removeAllListeners('data').resume();
}
