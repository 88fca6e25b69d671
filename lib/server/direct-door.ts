import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { USER_ROLE } from '../engine/embedded/roles.js';
import type { DirectPort, DirectPortRequest } from '../engine/engine.js';
import { messageOf, PgkitError } from '../errors.js';
import { quoteLiteral } from '../sql/quote.js';
import { formatVerifier, makeVerifier } from '../wire/scram.js';
import { DEFAULT_HOST, DEFAULT_PORT } from './addresses.js';
import type { Backends } from './backends.js';
import { checkPort, listen, portOf } from './listen.js';
import type { ServerOptions } from './server-types.js';

const FLAG = '--direct-port';
const CHECK_MS = 1000;

/** Checks the option, and gives what to ask of the engine. */
export function directPortRequest(options: ServerOptions): DirectPortRequest | undefined {
  const { directPort: port, url } = options;
  if (port === undefined) return undefined;
  if (url !== undefined)
    throw new PgkitError('usage', `${FLAG} cannot be combined with --url`, {
      hint: 'it is for the embedded database; a client can connect to that URL itself',
    });
  checkPort(port, FLAG);
  if (port !== 0 && [options.port ?? DEFAULT_PORT, options.metricsPort].includes(port))
    throw new PgkitError('usage', `${FLAG} must differ from --port and --metrics-port`);
  return {
    port,
    async findFree() {
      const probe = await listen(net.createServer(), DEFAULT_HOST, port, FLAG);
      const free = portOf(probe);
      await once(probe.close(), 'close');
      return free;
    },
  };
}

/**
 * Lets clients log in to PostgreSQL itself. They pass by the server, so it has to look by itself whether the engine
 * still runs, and whether a script has changed the password of `postgres`.
 */
export class DirectDoor {
  private readonly closing = new AbortController();
  private readonly watching: Promise<void>;
  private closed: Promise<void> | undefined;

  static async open(backends: Backends, direct: DirectPort, password: string): Promise<DirectDoor> {
    const verifier = formatVerifier(await makeVerifier(password));
    await admit(backends, direct, verifier);
    return new DirectDoor(backends, direct, verifier);
  }

  private constructor(
    private readonly backends: Backends,
    private readonly direct: DirectPort,
    verifier: string,
  ) {
    this.watching = this.watch(verifier);
  }

  close(timeoutMs: number): Promise<void> {
    this.closing.abort();
    this.closed ??= this.watching.then(() =>
      this.backends.engine.isDeleted?.() ? undefined : this.direct.dismissClients(timeoutMs),
    );
    return this.closed;
  }

  private async watch(verifier: string): Promise<void> {
    const { backends, direct } = this;
    const { signal } = this.closing;
    let failures = 0;
    while (await sleep(CHECK_MS, true, { signal, ref: false }).catch(() => false)) {
      if (backends.engine.isDeleted?.()) return;
      if (failures === 0 && !direct.isListening()) backends.checkEngine();
      const reason = await admit(backends, direct, verifier).then(() => undefined, messageOf);
      if (reason === undefined) failures = 0;
      // One failure may be a database that is just being replaced. A lasting one is reported once.
      else if (++failures === 2) backends.emit({ kind: 'failure', reason });
    }
  }
}

/** Connecting is what brings a dead engine back. The session is short, since it keeps a database from being copied. */
async function admit({ engine }: Backends, direct: DirectPort, verifier: string): Promise<void> {
  const admin = await engine.connectAsAdmin();
  try {
    const stale = 'SELECT FROM pg_authid WHERE rolname = $1 AND rolpassword IS DISTINCT FROM $2';
    if ((await admin.rows(stale, [USER_ROLE, verifier])).length > 0)
      await admin.run(`SET lock_timeout = ${CHECK_MS}; ALTER ROLE ${USER_ROLE} PASSWORD ${quoteLiteral(verifier)}`);
  } finally {
    await admin.close();
  }
  if (!direct.isListening())
    throw new PgkitError('connection', `PostgreSQL could not listen on port ${direct.port}`, {
      hint: `choose another with ${FLAG}; pgkit logs --engine gives the reason`,
    });
  direct.admitClients();
}
