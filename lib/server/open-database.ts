import type { Dialect } from 'kysely';
import pg from 'pg';
import type { Database } from './database-types.js';
import { loadFeatures } from './features.js';
import { inProcess } from './in-process.js';
import { openBackends } from './open-backends.js';
import { OwnSession, survivingErrors } from './own-session.js';
import { Sessions } from './relay/sessions.js';
import type { DatabaseOptions } from './server-types.js';

/** Runs queries in this process through the same presets as `startServer`, with no port and no login. */
export async function openDatabase(options: DatabaseOptions = {}): Promise<Database> {
  const { PostgresDialect } = await import('kysely');
  const features = await loadFeatures(options);
  const backends = await openBackends(options, (event) => options.onEvent?.(event));
  const sessions = new Sessions(backends, options, features);
  const newPool = (): pg.Pool => new pg.Pool(inProcess(sessions, backends.engine.database));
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
