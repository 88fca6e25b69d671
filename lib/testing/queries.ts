import pg from 'pg';
import { OwnSession } from '../server/own-session.js';
import type { TestDatabase } from './testing-types.js';

type Queries = Pick<TestDatabase, 'url' | 'name' | 'query'> & { end: () => Promise<void> };

/** A session that is opened by the first query. */
export function queriesTo(url: string): Queries {
  const { hostname, port, username, password, pathname } = new URL(url);
  const name = decodeURIComponent(pathname.slice(1));
  // Every field is given, because the driver fills gaps from PG* variables that are meant for other servers.
  const login = { host: hostname, port: Number(port), user: username, password, database: name };
  const session = new OwnSession(new pg.Pool({ ...login, options: ' ', ssl: false, sslnegotiation: 'postgres' }));
  return { url, name, query: (sql, parameters) => session.query(sql, parameters), end: () => session.end() };
}
