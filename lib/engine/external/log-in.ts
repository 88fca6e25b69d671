import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { abortedError, PgkitError, throwIfAborted } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import { Connection } from '../connection.js';
import type { TargetOptions } from '../target-options.js';
import type { ConnectionParameters, Host } from './connection-url.js';
import { HostSocket } from './host-socket.js';
import { guardLogin } from './login-guard.js';
import { readPasswordFile } from './password-file.js';
import { checkKindOfServer, checkSearchPath, WrongKindOfServer } from './session-checks.js';
import { setsItself, startupParameters, type StartupParameters } from './startup-parameters.js';
import { tlsAttempts } from './tls-attempts.js';

const DEFAULT_CONNECT_TIMEOUT_S = 30;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** Linux takes no more. */
const LONGEST_KEEPALIVE_IDLE_S = 32767;

export interface LoginRequest extends Pick<TargetOptions, 'signal' | 'onWarning'> {
  parameters: ConnectionParameters;
  database: string;
  /** The startup parameters of the client that the session is for. */
  client?: StartupParameters;
}

export interface Destination {
  host: Host;
  addresses: readonly string[];
  /** A value of `target_session_attrs` other than prefer-standby. */
  kind: string;
}

export interface FailedLogin {
  /** Undefined if no address answered. */
  address: string | undefined;
  /** One for each way of connecting that was tried. */
  errors: unknown[];
  /** As in libpq, a server that turns the login down ends the search: the next might let it in by mistake. */
  isFinal: boolean;
}

class LoginTimeout extends Error {}

/** Logs in at the first address that answers, with and without TLS as `sslmode` allows. */
export async function logIn(
  request: LoginRequest,
  destination: Destination,
): Promise<{ connection: Connection; address: string } | FailedLogin> {
  const { parameters, database, signal, onWarning } = request;
  const { host } = destination;
  const password = parameters.password ?? readPasswordFile(parameters, host, database, onWarning);
  const errors: unknown[] = [];
  let address: string | undefined;
  for (const ssl of tlsAttempts(parameters, host, onWarning)) {
    throwIfAborted(signal);
    const socket = new HostSocket(address === undefined ? destination.addresses : [address], host.port);
    try {
      const connection = await withinLimits(socket, request, () => open(socket, request, destination, ssl, password));
      return { connection, address: connection.client.host };
    } catch (error) {
      throwIfAborted(signal);
      errors.push(error);
      address ??= socket.reached;
      if (socket.reached === undefined || isUnavailable(error)) return { address, errors, isFinal: false };
      if (!dependsOnTls(error)) break;
    }
  }
  return { address, errors, isFinal: true };
}

function isUnavailable(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return error.code === SqlState.cannotConnectNow;
  return error instanceof LoginTimeout || error instanceof WrongKindOfServer;
}

/** Whether the other way of connecting, with or without TLS, might fare better. */
function dependsOnTls(error: unknown): boolean {
  return error instanceof pg.DatabaseError
    ? error.code === SqlState.invalidAuthorizationSpecification
    : !(error instanceof PgkitError);
}

/** Ends the work at `connect_timeout` or at an interrupt, by closing its socket. */
async function withinLimits(
  socket: HostSocket,
  { parameters, signal }: LoginRequest,
  work: () => Promise<Connection>,
): Promise<Connection> {
  const seconds = Number(parameters.connect_timeout ?? DEFAULT_CONNECT_TIMEOUT_S);
  let reason: Error | undefined;
  const stop = (error: Error): void => void socket.destroy((reason ??= error));
  const abort = (): void => stop(abortedError());
  const expire = (): void => stop(new LoginTimeout('timeout expired'));
  const timer = seconds > 0 ? setTimeout(expire, Math.min(1000 * seconds, LONGEST_TIMER_MS)) : undefined;
  signal?.addEventListener('abort', abort);
  try {
    return await work();
  } catch (error) {
    throw reason ?? error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', abort);
  }
}

async function open(
  socket: HostSocket,
  { parameters, database, client }: LoginRequest,
  { host, addresses, kind }: Destination,
  ssl: ConnectionOptions | false,
  password: string | undefined,
): Promise<Connection> {
  const idleSeconds = Math.min(Math.max(Number(parameters.keepalives_idle ?? 0), 0), LONGEST_KEEPALIVE_IDLE_S);
  const config: pg.ClientConfig = {
    stream: () => socket,
    // Given a name, the driver would send it to the server whatever sslsni says.
    host: addresses[0],
    port: Number(host.port),
    user: parameters.user,
    password: () => {
      if (password !== undefined) return password;
      throw new PgkitError(
        'connection',
        'the server wants a password: put it in the URL, in PGPASSWORD or in ~/.pgpass',
      );
    },
    database,
    ssl,
    sslnegotiation: ssl && parameters.sslnegotiation === 'direct' ? 'direct' : 'postgres',
    enableChannelBinding: ssl !== false && parameters.channel_binding !== 'disable',
    keepAlive: Number(parameters.keepalives ?? 1) !== 0,
    keepAliveInitialDelayMillis: 1000 * idleSeconds,
  };
  const connection = await Connection.open(config, {
    parameters: startupParameters(parameters, client),
    watchLogin: (wire) => guardLogin(wire, parameters),
  });
  // Cancel requests go there.
  connection.client.host = socket.reached ?? connection.client.host;
  try {
    await checkKindOfServer(connection, kind);
    if (parameters.search_path !== undefined && !setsItself(client, 'search_path'))
      await checkSearchPath(connection, parameters.search_path);
    return connection;
  } catch (error) {
    await connection.close();
    throw error;
  }
}
