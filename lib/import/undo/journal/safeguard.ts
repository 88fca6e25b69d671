import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '../../../engine/connection.js';
import type { DatabaseChanges } from '../../../engine/database-changes.js';
import { ADMIN_ROLE } from '../../../engine/embedded/roles.js';
import type { Engine } from '../../../engine/engine.js';
import { isSqlError } from '../../../errors.js';

/** Copying this much takes a second or two. */
const MAX_COPIED_BYTES = 256 * 1024 * 1024;
/** What has to stay free beside a copy and its log, for the undo itself. */
const SPARE_BYTES = 64 * 1024 * 1024;
/** A client that has just left may linger for a moment. */
const LINGERING_MS = [0, 10, 30];

const DATABASE = `
  SELECT oid, pg_catalog.pg_database_size(oid)::pg_catalog.float8 AS bytes,
    datistemplate OR EXISTS (SELECT FROM pg_catalog.pg_subscription WHERE subdbid = d.oid) AS "isSpecial"
  FROM pg_catalog.pg_database d WHERE datname = pg_catalog.current_database()`;

const OTHER_SESSIONS = `
  FROM pg_catalog.pg_stat_activity
  WHERE datname = pg_catalog.current_database() AND backend_type = 'client backend'
    AND pid <> pg_catalog.pg_backend_pid()`;
/** pgkit's look-ups write nothing, and come back by themselves. */
const OTHER_CLIENTS = `SELECT ${OTHER_SESSIONS} AND usename IS DISTINCT FROM '${ADMIN_ROLE}'`;
const END_LOOK_UPS = `SELECT pg_catalog.pg_terminate_backend(pid) ${OTHER_SESSIONS} AND usename = '${ADMIN_ROLE}'`;

/** Statistics are made again by themselves. */
const LOCAL_CATALOGS = `
  SELECT oid::pg_catalog.regclass::pg_catalog.text AS name FROM pg_catalog.pg_class
  WHERE oid < 12000 AND relkind = 'r' AND NOT relisshared AND relname NOT IN ('pg_statistic', 'pg_statistic_ext_data')`;

/** initdb seals template0 once it is filled, so any younger row in a catalog is a user's. */
const SEALED = `(SELECT pg_catalog.age(xmin) FROM pg_catalog.pg_database WHERE datname = 'template0')`;

/**
 * Sees to it that the journal can bring back a database that was there before: an empty one by making it anew, and
 * another from a copy. `own` is in it, and outside any transaction. Gives the reason if that cannot be done.
 */
export async function safeguard(
  changes: DatabaseChanges,
  database: string,
  own: Connection,
  hasTables: boolean,
  engine: Engine,
): Promise<string | undefined> {
  const [found] = await own.rows<{ oid: number; bytes: number; isSpecial: boolean }>(DATABASE);
  if (!found || found.isSpecial) return 'the database is a template or has subscriptions';
  if (changes.hasAltered(found.oid)) return 'the script altered the database before it entered it';
  if (found.bytes > MAX_COPIED_BYTES) return 'the database is too large to copy first';
  // A claim holds up new clients, so it is made only if none is there. One may have come in between.
  const isOurs = (await isAlone(own)) && (await changes.claim(database, false));
  if (!isOurs || !(await isAlone(own))) {
    if (isOurs) changes.release(database);
    return 'another client is connected to the database';
  }
  try {
    const isEmpty = !hasTables && ((await engine.isUntouched?.(own)) === true || (await isPristine(own)));
    if (isEmpty) await changes.adopt(database, own);
    else if (hasRoom(engine.label, found.bytes))
      await own.run(END_LOOK_UPS).then(() => changes.copyAside(database, own));
    else {
      changes.release(database);
      return 'the disk has no room to copy the database first';
    }
    return undefined;
  } catch (error) {
    if (!isSqlError(error)) throw error;
    changes.release(database);
    return `the database could not be copied first (${error.message})`;
  }
}

function hasRoom(folder: string, databaseBytes: number): boolean {
  const { bavail, bsize } = fs.statfsSync(folder);
  return bavail * bsize >= 2 * databaseBytes + SPARE_BYTES;
}

async function isAlone(own: Connection): Promise<boolean> {
  for (const pause of LINGERING_MS) {
    if (pause > 0) await sleep(pause);
    if ((await own.rows(OTHER_CLIENTS)).length === 0) return true;
  }
  return false;
}

/** Whether a new copy of template0 would hold the same. */
async function isPristine(connection: Connection): Promise<boolean> {
  const catalogs = await connection.rows<{ name: string }>(LOCAL_CATALOGS);
  const written = catalogs.map(
    ({ name }) => `EXISTS (SELECT FROM ${name} WHERE pg_catalog.age(xmin) < (TABLE sealed))`,
  );
  const found = await connection.rows(`WITH sealed AS MATERIALIZED ${SEALED}
    SELECT WHERE ${written.join(' OR ')}
      OR (SELECT pg_catalog.count(*) FROM pg_catalog.pg_namespace WHERE nspname IN ('public', 'information_schema')) < 2
      OR NOT EXISTS (SELECT FROM pg_catalog.pg_extension)
      OR (SELECT datistemplate FROM pg_catalog.pg_database WHERE datname = pg_catalog.current_database())`);
  return found.length === 0;
}
