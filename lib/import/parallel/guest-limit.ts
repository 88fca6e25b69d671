import type { Connection } from '../../engine/connection.js';

/** This machine's cores say nothing about another's. */
const DEFAULT_LIMIT = 4;

const ROOM = `
  SELECT pg_catalog.pg_backend_pid() AS pid,
    pg_catalog.current_setting('max_connections')::pg_catalog.int4
      - pg_catalog.current_setting('superuser_reserved_connections')::pg_catalog.int4
      - (SELECT pg_catalog.sum(pg_catalog.pg_stat_get_db_numbackends(oid))::pg_catalog.int4
         FROM pg_catalog.pg_database) AS free`;

/** How many workers an import may have on another server, where half of the free connections are left to others. */
export async function guestLimit(connection: Connection, chosenJobs: number | undefined): Promise<number> {
  const [room] = await connection.rows<{ pid: number; free: number }>(ROOM);
  // A pooler makes up its clients' process ids. It may keep a worker waiting for the session that waits for the worker.
  if (room?.pid !== connection.key.processId) return 0;
  return Math.max(0, Math.min(chosenJobs ?? DEFAULT_LIMIT, Math.floor(room.free / 2)));
}
