import type pg from 'pg';
import type { ServerOptions } from '../../lib/index.js';
import { connect, serve } from './server.js';

/** A server whose database keeps history, with one client that writes and one that reads. */
export async function withHistory(setup?: string, options: ServerOptions = {}) {
  const server = await serve({ keepHistory: true, ...options }, setup);
  const [writer, reader] = [await connect(server.url), await connect(server.url)];
  const now = async (): Promise<string> => (await writer.query('SELECT clock_timestamp()::text AS now')).rows[0].now;
  return {
    ...server,
    writer,
    reader,
    now,
    /** Runs each statement by itself, and gives a time after them. */
    write: async (...statements: string[]) => {
      for (const sql of statements) await writer.query(sql);
      return now();
    },
    asOf: async (time: string, sql: string) => {
      await reader.query(`SET pgkit.as_of = '${time}'`);
      return rows(reader, sql);
    },
  };
}

/** Each row as its values with spaces between them, sorted; or the SQLSTATE and message. */
export function rows(client: pg.Client, query: string | pg.QueryConfig): Promise<string[] | string> {
  const config = typeof query === 'string' ? { text: query } : query;
  return client.query({ ...config, rowMode: 'array', types: { getTypeParser: () => String } }).then(
    (result) =>
      [result]
        .flat()
        .at(-1)!
        .rows.map((row) => row.map(String).join(' '))
        .sort(),
    (error: unknown) => `${(error as pg.DatabaseError).code} ${(error as Error).message}`,
  );
}
