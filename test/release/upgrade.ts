import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, type TestContext } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import { importDump } from '../../lib/index.js';
import { failureOf, rowsOf, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, startPgkit, succeed, until } from '../support/processes.js';
import { whileServing } from '../support/serve-process.js';
import type { Stored } from './store-data.js';

export const formatOf = (dataDir: string) => JSON.parse(fs.readFileSync(path.join(dataDir, 'format.json'), 'utf8'));

export async function upgradedCopy({ dataDir }: Stored): Promise<string> {
  await succeed('cp', ['-a', dataDir, `${dataDir}-upgraded`]);
  await (await openEngine({ dataDir: `${dataDir}-upgraded` })).close();
  return `${dataDir}-upgraded`;
}

/** The members and helpers of stand-ins and all in pgkit's own schemas, a line each, with their definitions. */
const OWN_DEFINITIONS = `
  SELECT concat_ws(' ', extname, pg_describe_object(classid, objid, 0), CASE classid
    WHEN 'pg_proc'::regclass THEN (
      SELECT concat_ws(' ', proacl, CASE prokind WHEN 'a' THEN pg_get_function_result(oid)
        ELSE pg_get_functiondef(oid) END) FROM pg_proc WHERE oid = objid)
    WHEN 'pg_class'::regclass THEN (
      SELECT concat_ws(' ', relacl, objid = ANY (extconfig), pg_get_viewdef(oid),
        ARRAY(SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute
              WHERE attrelid = objid AND attnum > 0 AND NOT attisdropped ORDER BY attname),
        ARRAY(SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = objid ORDER BY 1))
      FROM pg_class WHERE oid = objid)
    WHEN 'pg_type'::regclass THEN (
      SELECT concat_ws(' ', typinput, typoutput, typreceive, typsend, typmodin, typmodout)
      FROM pg_type WHERE oid = objid)
    WHEN 'pg_operator'::regclass THEN (SELECT oprcode::text FROM pg_operator WHERE oid = objid)
    WHEN 'pg_cast'::regclass THEN (SELECT concat(castfunc::regproc, castcontext) FROM pg_cast WHERE oid = objid) END)
  FROM pg_depend LEFT JOIN pg_extension e ON (e.tableoid, e.oid) = (refclassid, refobjid)
  WHERE (extversion = 'stand-in' AND deptype IN ('e', 'x'))
    OR (refclassid = 'pg_namespace'::regclass AND refobjid::regnamespace::text ~ 'pgkit')`;

/** A database in which all that a user may do stands in the way. */
const AWKWARD = `
  CREATE SCHEMA "my ext"; CREATE EXTENSION pgjwt SCHEMA "my ext"; CREATE EXTENSION pg_cron; CREATE EXTENSION pg_net;
  CREATE TABLE pgkit.mine AS SELECT 7 AS n;
  CREATE FUNCTION pgkit.my_text() RETURNS text LANGUAGE sql AS $$SELECT 'pgkit.calls'$$;
  CREATE VIEW my_calls AS SELECT count(*) FROM pgkit.calls;
  ALTER EXTENSION pgjwt DROP FUNCTION "my ext".verify; DROP FUNCTION "my ext".verify;
  CREATE FUNCTION "my ext".verify(mine text, text, text) RETURNS int RETURN 42;
  REVOKE INSERT ON net.http_request_queue FROM PUBLIC;
  CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'no DDL here'; END$$;
  ALTER DATABASE awkward SET transform_null_equals = on; ALTER DATABASE awkward SET default_transaction_read_only = on;
  CREATE EVENT TRIGGER refuse ON ddl_command_start EXECUTE FUNCTION refuse();`;

type StoredFolder = (context: TestContext) => Promise<{ stored: Stored; dataDir: string }>;

/** What the upgrade itself promises, beyond keeping the stored values. */
export function testUpgrade(storedFolder: StoredFolder): void {
  /** A small folder of the test's own, with the release's command for it. */
  async function releasedFolder(context: TestContext) {
    const { cli, cacheDir } = (await storedFolder(context)).stored;
    const dataDir = tempFolder();
    const options = { env: { PGKIT_DATA_DIR: dataDir, PGKIT_CACHE_DIR: cacheDir } };
    const release = (args: string[], input = '') => succeed(process.execPath, [cli, ...args], { ...options, input });
    return { dataDir, release, serving: whileServing.bind(undefined, cli, [], options) };
  }

  test('has the same own objects as a new database, and no change in its history', async (context) => {
    const { stored, dataDir } = await storedFolder(context);
    const engine = await openEngine({ dataDir });
    onTestFinished(() => engine.close());
    const [shop, fresh] = [using({ dataDir, database: 'shop' }), using({ dataDir, database: 'fresh' })];
    await importDump(path.join(import.meta.dirname, 'stored/stand-ins.sql'), { ...fresh.target, keepHistory: true });
    // Only an upgrade needs those that make members.
    const definitions = async (db: typeof shop) =>
      (await db.rows(OWN_DEFINITIONS))
        .flat()
        .filter((line) => !/^\w+ \S+\.(user_objects|is_uncommitted|adopt_members|mark_config_table)\(/.test(line!));
    const [upgraded, expected] = [new Set(await definitions(shop)), new Set(await definitions(fresh))];
    expect(expected.size).toBeGreaterThan(500);
    expect([...upgraded].filter((line) => !expected.has(line))).toEqual([]);
    expect([...expected].filter((line) => !upgraded.has(line))).toEqual([]);
    expect(await shop.rows("SELECT nspname FROM pg_namespace WHERE nspname ~ '^(pgkit|pg_kit)'")).toEqual([]);

    // Only the release changed a row, and each present one is found in the log when it goes.
    await shop.rows('DELETE FROM site WHERE id = 1; DELETE FROM item WHERE id = 1');
    const versions = `SELECT id, pgkit_began > '${stored.beforeChanges}', pgkit_ended IS NULL`;
    expect((await shop.rows(`SET pgkit.history = true; ${versions} FROM site ORDER BY 1, 2`)).join(' ')).toBe(
      '1,f,f 2,f,f 2,t,t',
    );
    expect((await shop.rows(`SET pgkit.history = true; ${versions} FROM item ORDER BY 1, 2`)).join(' ')).toBe(
      '1,f,f 2,f,f 2,t,t 3,f,t',
    );
  });

  test('is upgraded in spite of a kill, of rivals, and of what its user has put in the way', async (context) => {
    const { dataDir, release, serving } = await releasedFolder(context);
    await serving(async () => {
      await release(['import', '-d', 'awkward', '-'], AWKWARD);
      await release(['import', '-d', 'closed', '-'], 'CREATE EXTENSION pgjwt');
      await release(['query', 'ALTER DATABASE closed ALLOW_CONNECTIONS false IS_TEMPLATE true']);
      expect((await failureOf(openEngine({ dataDir }))).message).toContain('an earlier version of pgkit is using');
      expect(formatOf(dataDir)).toEqual({ format: 1, postgres: 18 });
    });

    const killed = startPgkit(['query', '--data-dir', dataDir, 'SELECT']);
    await until('a commit', () => formatOf(dataDir).upgrade?.hasCommitted || killed.child.exitCode !== null);
    killed.child.kill('SIGKILL');
    await killed.finished;
    await expect(release(['query', 'SELECT'])).rejects.toThrow('format version');

    const engines = await Promise.all([1, 2, 3].map(() => openEngine({ dataDir })));
    for (const engine of engines) onTestFinished(() => engine.close());
    expect(formatOf(dataDir)).toEqual({ format: 2, postgres: 18 });
    const awkward = using({ dataDir, database: 'awkward' });
    expect(
      await awkward.rows(`SELECT n, pgkit.my_text(), count, "my ext".verify('', '', ''),
        "my ext".sign('{}', 'key') LIKE 'ey%',
        has_table_privilege('public', 'net.http_request_queue', 'INSERT'), to_regclass('pgkit.calls')
        FROM pgkit.mine, my_calls`),
    ).toEqual([['7', 'pgkit.calls', '0', '42', 't', 'f', null]]);
    expect(await rowsOf("SELECT datallowconn FROM pg_database WHERE datname = 'closed'", { dataDir })).toEqual([['f']]);
    await rowsOf('CREATE DATABASE copied TEMPLATE closed', { dataDir });
    const schemas = "SELECT nspname FROM pg_namespace WHERE nspname ~ 'pgkit'";
    expect(await rowsOf(schemas, { dataDir, database: 'copied' })).toEqual([['pg_toast_pgkit']]);
  });

  test('stays as the release left it if one database cannot be upgraded', async (context) => {
    const { dataDir, release } = await releasedFolder(context);
    await release(['import', '-'], 'CREATE EXTENSION pg_cron');
    await release(
      ['import', '-d', 'broken', '-'],
      'CREATE EXTENSION pg_cron; ALTER TABLE cron.job RENAME schedule TO x',
    );
    const { status, stderr } = await pgkit(['query', '--data-dir', dataDir, 'SELECT']);
    expect(status).toBe(1);
    expect(stderr).toMatch(/cannot bring the database broken[^]*"schedule"[^]*nothing was changed/);
    expect(formatOf(dataDir)).toEqual({ format: 1, postgres: 18 });
    const schemas = "SELECT nspname FROM pg_namespace WHERE nspname ~ 'pgkit'";
    expect(await release(['query', '--format', 'csv', schemas])).toBe('nspname\npgkit\n');
  });
}
