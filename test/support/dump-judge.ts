import { text } from 'node:stream/consumers';
import { afterAll } from 'vitest';
import { dump, type DumpOptions } from '../../lib/index.js';
import { fingerprint } from './corpus.js';
import { rowsOf, uniqueName } from './database.js';
import { embeddedEngine } from './engines.js';
import { succeed } from './processes.js';
import { OTHER_SERVERS } from './requirements.js';
import { startStockServer, type StockServer } from './stock-server.js';

/** It reads every server up to its own version. */
export const PG_DUMP_18 = `${OTHER_SERVERS}/18/bin/pg_dump`;

export const dumped = (options: DumpOptions) => text(dump(options));

export const psql = (url: string, input: string) =>
  succeed('psql', ['-X', '-q', '-v', 'ON_ERROR_STOP=1', '-o', '/dev/null', url], { input });

/** Gives a function that makes a database on a server of some version. The servers stop when the file's tests end. */
export function databasesByVersion(): (major: number) => Promise<string> {
  const servers = new Map<number, Promise<StockServer>>();
  afterAll(async () => {
    for (const server of servers.values()) await (await server).stop();
  });
  const start = async (major: number) => {
    const bin = major >= 14 && major <= 17 ? await embeddedEngine(major) : `${OTHER_SERVERS}/${major}/bin`;
    return startStockServer({ bin: major === 18 ? undefined : bin, settings: { fsync: 'off', wal_level: 'logical' } });
  };
  return async (major) => {
    if (!servers.has(major)) servers.set(major, start(major));
    const [server, name] = [await servers.get(major)!, uniqueName('d')];
    await rowsOf(`CREATE DATABASE ${name}`, { url: server.url() });
    return server.url(name);
  };
}

/** All that a copy has to share with its original: pg_dump's word on the schema, and what that does not show. */
export async function stateOf(url: string, pgDump = 'pg_dump') {
  const lines = (await succeed(pgDump, ['-s', url])).split('\n');
  // pg_attver is the server's own bookkeeping.
  const schema = lines
    .filter((line) => !/^\\(?:un)?restrict |^-- Dumped from |SET \(pg_attver=\d+\);$|^$/.test(line))
    .map((line) => line.replace(/, pg_attver=\d+|pg_attver=\d+, /, ''))
    // So that it loads before 18, a dump leaves out the made-up name of a NOT NULL constraint.
    .map((line) => line.replace(/CONSTRAINT "?\w+_(?:C c|[a-z]+)_not_null\d*"? NOT NULL/, 'NOT NULL'));
  const rest = `SELECT
    (SELECT string_agg(concat(sequencename, last_value), ' ' ORDER BY schemaname, sequencename) FROM pg_sequences),
    (SELECT string_agg(concat(oid, md5(lo_get(oid)), lomowner::regrole, coalesce(lomacl, acldefault('L', lomowner)),
                              obj_description(oid, 'pg_largeobject')),
                       ' ' ORDER BY oid) FROM pg_largeobject_metadata),
    (SELECT string_agg(concat(matviewname, CASE WHEN ispopulated THEN query_to_xml(
       format('SELECT count(*) FROM %I.%I', schemaname, matviewname), false, true, '') END), ' '
         ORDER BY schemaname, matviewname)
     FROM pg_matviews),
    (SELECT string_agg(concat(attname, attislocal, attinhcount, attstorage), ' '
      ORDER BY attrelid::regclass::text, attnum)
     FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped AND attrelid IN (SELECT inhrelid FROM pg_inherits)),
    (SELECT string_agg(concat(setrole::regrole, setting), ' ' ORDER BY setrole::regrole::text, setting)
     FROM pg_db_role_setting JOIN pg_database d ON d.oid = setdatabase, unnest(setconfig) setting
     WHERE datname = current_database())`;
  return { schema, data: await fingerprint({ url }), rest: await rowsOf(rest, { url }) };
}
