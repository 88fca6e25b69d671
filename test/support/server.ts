import path from 'node:path';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { startServer, type ServerEvent, type ServerOptions } from '../../lib/index.js';
import { newDatabase } from './database.js';

export const PASSWORD = 'test-secret';

/** A server on a free port, for a new database of the shared engine. */
export async function serve(options: ServerOptions = {}, setup?: string) {
  const db = await newDatabase(setup);
  const events: ServerEvent[] = [];
  const server = await startServer({
    ...db.target,
    port: 0,
    password: PASSWORD,
    shutdownTimeout: 0,
    onEvent: (event) => events.push(event),
    ...options,
  });
  onTestFinished(() => server.close());
  return {
    ...server,
    db,
    events,
    database: db.target.database!,
    engineSocket: path.join(db.target.dataDir!, 'postgres/socket/.s.PGSQL.5432'),
  };
}

export async function connect(url: string, overrides: pg.ClientConfig = {}): Promise<pg.Client> {
  const { hostname, port, username, password, pathname } = new URL(url);
  const client = new pg.Client({
    host: hostname,
    port: Number(port),
    user: username,
    password: decodeURIComponent(password),
    database: pathname.slice(1),
    ...overrides,
  });
  client.on('error', () => undefined);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** `ok`, or the SQLSTATE with which the login fails. */
export function tryLogin(url: string, overrides: pg.ClientConfig = {}): Promise<string> {
  return connect(url, overrides).then(
    (client) => client.end().then(() => 'ok'),
    (error: unknown) => (error as pg.DatabaseError).code ?? String(error),
  );
}

/** The rows of a query as arrays, or its SQLSTATE. With `values` it goes by the extended protocol. */
export function outcomeOf(client: pg.Client, text: string, values?: unknown[]): Promise<unknown[][] | string> {
  return client.query({ text, values, rowMode: 'array' }).then(
    (result) => [result].flat().at(-1)!.rows,
    (error: unknown) => (error as pg.DatabaseError).code ?? String(error),
  );
}
