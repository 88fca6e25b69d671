import { Duplex } from 'node:stream';
import type pg from 'pg';
import { USER_ROLE } from '../engine/embedded/roles.js';
import { Authentication, Backend, encode } from '../wire/messages.js';
import { fatalResponse } from './refusal.js';
import { hangUp } from './relay/hang-up.js';
import type { Sessions } from './relay/sessions.js';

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

/** What gives the driver a session through the relay, with no port and no login. */
export function inProcess(sessions: Sessions, database: string, application?: string): pg.ClientConfig {
  const login = {
    user: USER_ROLE,
    database,
    parameters: new Map([['client_encoding', 'UTF8']]),
  };
  if (application !== undefined) login.parameters.set('application_name', application);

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
  return { stream, ssl: false, sslnegotiation: 'postgres', user: login.user };
}
