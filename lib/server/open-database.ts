import type { Dialect } from 'kysely';
import { Duplex } from 'node:stream';
import pg from 'pg';
import { USER_ROLE } from '../engine/embedded/roles.js';
import { Authentication, Backend, encode } from '../wire/messages.js';
import type { Database } from './database-types.js';
import { openBackends } from './open-backends.js';
import { OwnSession, survivingErrors } from './own-session.js';
import { fatalResponse } from './refusal.js';
import { hangUp } from './relay/hang-up.js';
import { Sessions } from './relay/sessions.js';
import type { DatabaseOptions } from './server-types.js';

/** One end of a connection within the process, with as much of a socket's interface as the driver uses. */
class Pipe extends Duplex {
  peer: Pipe = this;
  private resumeWriter: (() => void) | undefined;

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    // Like a socket, it never calls the reader from within the writer.
    setImmediate(() => {
      if (this.peer.destroyed || this.peer.push(chunk)) done();
      else this.peer.resumeWriter = done;
    });
  }

  override _read(): void {
    const { resumeWriter } = this;
    this.resumeWriter = undefined;
    resumeWriter?.();
  }

  override _final(done: () => void): void {
    this.peer.push(null);
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    setImmediate(() => this.peer.destroy());
    done(error);
  }

  connect(): void {
    setImmediate(() => this.emit('connect'));
  }

  setNoDelay(): void {}
  ref(): void {}
  unref(): void {}
}

/** Runs queries in this process through the same presets as `startServer`, with no port and no login. */
export async function openDatabase(options: DatabaseOptions = {}): Promise<Database> {
  const { PostgresDialect } = await import('kysely');
  const backends = await openBackends(options, (event) => options.onEvent?.(event));
  const sessions = new Sessions(backends, options);
  const login = {
    user: USER_ROLE,
    database: backends.engine.database,
    parameters: new Map([['client_encoding', 'UTF8']]),
  };

  const stream = (): Duplex => {
    const [near, far] = [new Pipe({ allowHalfOpen: false }), new Pipe()];
    [near.peer, far.peer] = [far, near];
    // The driver's first write is its startup message, which says nothing that is not known.
    far.once('data', () => {
      far.pause().write(encode(Backend.Authentication, Authentication.Ok));
      sessions
        .start(far, login, { address: 'in-process', user: login.user, database: login.database })
        .catch((error: unknown) => hangUp(far, fatalResponse(error)));
    });
    return near;
  };
  const newPool = (): pg.Pool => new pg.Pool({ stream, ssl: false, sslnegotiation: 'postgres', user: login.user });
  const own = new OwnSession(newPool());
  const pools: pg.Pool[] = [];
  const dialect: Dialect = new PostgresDialect({
    pool: () => Promise.resolve(pools[pools.push(survivingErrors(newPool())) - 1] as pg.Pool),
  });
  let closing: Promise<void> | undefined;

  return {
    dialect,
    query: (sql, parameters) => own.query(sql, parameters),
    close: () =>
      (closing ??= (async () => {
        await own.settled();
        await sessions.close(0);
        void own.end();
        for (const pool of pools) if (!pool.ending) void pool.end();
        await backends.close().finally(() => backends.engine.close());
      })()),
  };
}
