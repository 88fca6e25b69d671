import type { Preset } from '../compat/presets.js';
import type { Connection } from '../engine/connection.js';
import type { Engine } from '../engine/engine.js';
import { DISCARD_STATE } from '../engine/session-state.js';
import type { TargetOptions } from '../engine/target-options.js';
import type { PgkitError } from '../errors.js';
import { locate, offsetOfPosition } from '../sql/locate.js';
import { splitStatements } from '../sql/splitter.js';
import type { Statement } from '../sql/statement.js';
import type { QueryEvent } from './query-types.js';
import type { Relayed, RelayedSetup } from './relayed.js';
import { ResultStream } from './result-stream.js';

export type QueryText = Pick<Statement, 'bytes' | 'file' | 'line'>;

export interface SessionSetup extends Omit<RelayedSetup, 'preset'>, Pick<TargetOptions, 'signal' | 'onWarning'> {
  /** With one, the session goes through the server's relay. */
  preset: Preset | undefined;
}

/** A session that runs a user's SQL as it is, and streams the results. */
export class QuerySession {
  private readonly stopWatching: () => void;

  private constructor(
    private readonly engine: Engine,
    readonly connection: Connection,
    private readonly relayed: Relayed | undefined,
    private readonly setup: SessionSetup,
  ) {
    this.stopWatching = connection.abortOn(setup.signal);
    connection.onNotice = ({ message, detail }) => setup.onWarning?.({ message, detail });
  }

  static async open(engine: Engine, setup: SessionSetup): Promise<QuerySession> {
    const { preset, database } = setup;
    const relayed = preset && (await (await import('./relayed.js')).openRelayed(engine, { ...setup, preset }));
    return new QuerySession(engine, relayed?.connection ?? (await engine.connectPlain(database)), relayed, setup);
  }

  /** `discardsState`: a pooler's next client must not get what the SQL has set. Stopping early ends the session. */
  async *run(text: QueryText, discardsState = false): AsyncGenerator<QueryEvent, void> {
    const { connection } = this;
    const sql = text.bytes.toString();
    const endRequest = connection.beginRequest();
    let isAnswered = false;
    try {
      const results = connection.client.query(new ResultStream(discardsState ? [sql, DISCARD_STATE] : [sql]));
      const discarded = discardsState ? connection.client.query(new ResultStream([])) : undefined;
      yield* results.read();
      await discarded?.ignore();
      isAnswered = true;
    } catch (thrown) {
      const error = connection.explain(thrown);
      isAnswered = error.code === 'sql' && !discardsState;
      const position = error.server?.position;
      if (position !== undefined) error.location = locate(text, offsetOfPosition(text.bytes, position), true);
      await this.hintAtPermissive(error, text).catch(() => undefined);
      throw error;
    } finally {
      endRequest();
      if (!isAnswered) await connection.abort();
    }
  }

  cancel(): Promise<void> {
    return (this.relayed ?? this.connection).cancel();
  }

  async close(): Promise<void> {
    this.stopWatching();
    await this.connection.close();
    await this.relayed?.close();
  }

  private async hintAtPermissive(error: PgkitError, { bytes, file, line }: QueryText): Promise<void> {
    const { engine, connection, setup } = this;
    const { isRepairable, mayBeRepairable } = await import('../compat/repairable.js');
    const repairs = Object.values(setup.preset?.actions ?? {}).some((action) => action !== 'run');
    if (repairs || !mayBeRepairable(error.server?.code ?? '')) return;
    const { Facts } = await import('../compat/facts.js');
    const lookUp = async (sql: string): Promise<{ name: string }[]> => {
      const admin = await engine.connectAsAdmin();
      return admin.rows<{ name: string }>(sql).finally(() => admin.close());
    };
    const statements = splitStatements(bytes, { file, line, standardStrings: connection.standardStrings });
    if (await isRepairable(error.message, statements, new Facts(lookUp, engine.extensionFolder, setup.database)))
      error.hint = [error.hint, '--compat permissive would repair this'].filter(Boolean).join('\n');
  }
}
