import { TLSSocket, type ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { abortedError, messageOf, PgkitError, throwIfAborted } from '../../errors.js';
import { Connection } from '../connection.js';
import { fromDriverError } from '../server-error.js';
import { ServerSocket } from '../server-socket.js';
import type { TargetOptions } from '../target-options.js';
import { describeServer, type ConnectionParameters } from './connection-url.js';
import { readPasswordFile } from './password-file.js';
import { tlsAttempts } from './tls-attempts.js';

const DEFAULT_CONNECT_TIMEOUT_S = 30;

export async function connect(
  parameters: ConnectionParameters,
  database: string,
  options: TargetOptions,
  startup?: ReadonlyMap<string, string>,
): Promise<Connection> {
  const password = parameters.password ?? readPasswordFile(parameters, database, options.onWarning);
  const failures: unknown[] = [];
  for (const ssl of tlsAttempts(parameters)) {
    throwIfAborted(options.signal);
    try {
      return await logIn({ ...parameters, password }, database, ssl, options.signal, startup);
    } catch (error) {
      failures.push(error);
      if (!dependsOnTls(error)) break;
    }
  }
  throwIfAborted(options.signal);
  // The server's own answer says more than that the other way of connecting is not on offer.
  const failure = failures.find((error) => error instanceof pg.DatabaseError) ?? failures.at(-1);
  throw new PgkitError('connection', `cannot connect to ${describeServer(parameters, database)}`, {
    detail: messageOf(failure),
    server: fromDriverError(failure).server,
  });
}

/** Whether the other way of connecting, with or without TLS, might fare better. */
function dependsOnTls(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return error.code === '28000';
  return !(error instanceof PgkitError) && !/ECONNREFUSED|ENOTFOUND|ETIMEDOUT|timeout expired/.test(messageOf(error));
}

async function logIn(
  parameters: ConnectionParameters,
  database: string,
  ssl: ConnectionOptions | false,
  signal: AbortSignal | undefined,
  startup: ReadonlyMap<string, string> | undefined,
): Promise<Connection> {
  const socket = new ServerSocket();
  const abort = (): void => void socket.destroy(abortedError());
  signal?.addEventListener('abort', abort);
  const config: pg.ClientConfig = {
    stream: () => socket,
    host: parameters.host,
    port: Number(parameters.port),
    user: parameters.user,
    password: () => {
      if (parameters.password !== undefined) return parameters.password;
      throw new PgkitError(
        'connection',
        'the server wants a password: put it in the URL, in PGPASSWORD or in ~/.pgpass',
      );
    },
    database,
    ssl,
    sslnegotiation: ssl && parameters.sslnegotiation === 'direct' ? 'direct' : 'postgres',
    enableChannelBinding: ssl !== false && parameters.channel_binding !== 'disable',
    options: parameters.options,
    application_name: parameters.application_name ?? 'pgkit',
    connectionTimeoutMillis: 1000 * Number(parameters.connect_timeout ?? DEFAULT_CONNECT_TIMEOUT_S),
    keepAlive: true,
  };
  try {
    return await Connection.open(config, {
      parameters: startup,
      watchLogin: parameters.channel_binding === 'require' ? requireChannelBinding : undefined,
    });
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}

/** The driver can use channel binding but cannot insist on it. These listeners run before its own. */
function requireChannelBinding(wire: pg.Connection): void {
  let verified = false;
  const refuse = (): void => {
    wire.stream.destroy(
      new PgkitError('connection', 'channel_binding=require, but the server does not use channel binding'),
    );
  };
  wire.on('authenticationCleartextPassword', refuse);
  wire.on('authenticationMD5Password', refuse);
  wire.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!(wire.stream instanceof TLSSocket && mechanisms.includes('SCRAM-SHA-256-PLUS'))) refuse();
  });
  wire.on('authenticationSASLFinal', () => (verified = true));
  wire.on('authenticationOk', () => {
    if (verified) return;
    // ReadyForQuery may be in the same packet, so the driver is told at once.
    wire.emit('error', new PgkitError('connection', 'channel_binding=require, but the server let pgkit in without it'));
  });
}
