import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import { switchEngine } from '../../lib/switch/switch-engine.js';
import { failureOf, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, startPgkit, succeed, until } from '../support/processes.js';
import { need, systemServer } from '../support/requirements.js';

const MAJOR = "SELECT current_setting('server_version_num')::int / 10000";
const acceptLosses = () => Promise.resolve(true);

async function folderWith(sql: string) {
  const dataDir = tempFolder();
  const db = using({ dataDir });
  await db.import(sql);
  return { ...db, dataDir };
}

const SHARED = `
  SELECT concat_ws(' ', rolname, rolcanlogin, rolconnlimit, rolpassword, rolvaliduntil)
    FROM pg_authid WHERE oid >= 16384
  UNION ALL SELECT concat_ws(' ', roleid::regrole, member::regrole, admin_option)
    FROM pg_auth_members WHERE roleid >= 16384
  UNION ALL SELECT concat_ws(' ', datname, datdba::regrole, datacl, datistemplate,
    shobj_description(oid, 'pg_database'))
    FROM pg_database WHERE datname !~ '^pgkit_|template0'
  UNION ALL SELECT concat_ws(' ', setrole::regrole, setconfig) FROM pg_db_role_setting
    WHERE setconfig::text !~ 'topology'
  ORDER BY 1`;

test('all that can come along does, to real extensions and back, and the rest is said first', async (context) => {
  need(context, systemServer);
  const db = await folderWith(`
    CREATE EXTENSION fuzzystrmatch; CREATE EXTENSION postgis; CREATE EXTENSION postgis_topology;
    CREATE EXTENSION vector;
    CREATE ROLE app LOGIN PASSWORD 'it''s' VALID UNTIL '2040-01-01' CONNECTION LIMIT 5; CREATE ROLE "Read ers";
    GRANT "Read ers" TO app WITH ADMIN OPTION; GRANT pg_maintain TO app; ALTER ROLE app SET search_path = a, "b c";
    CREATE TABLE place (id serial PRIMARY KEY, spot geometry(Point, 4326), embedding vector(2));
    INSERT INTO place (spot, embedding) VALUES ('SRID=4326;POINT(1 2)', '[1,2]');
    CREATE INDEX ON place USING gist (spot); GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public TO app;
    CREATE DATABASE "an other" OWNER app; REVOKE CONNECT ON DATABASE "an other" FROM PUBLIC;
    COMMENT ON DATABASE "an other" IS 'note';
    \\connect "an other"
    CREATE TABLE file AS SELECT lo_from_bytea(0, 'content') AS id;
    ALTER DATABASE "an other" SET default_transaction_read_only = on;`);
  const engine = await openEngine(db.target);
  await pgkit(['history', 'on', ...db.flags]);
  await pgkit(['snapshot', 'save', 'early', ...db.flags]);
  const shared = await db.rows(SHARED);
  const inUse = await failureOf(switchEngine(15, { dataDir: db.dataDir, acceptLosses })).finally(() => engine.close());
  expect(inUse.message).toContain('another pgkit command is using');

  const refused = await pgkit(['engine', 'switch', '15', ...db.flags], { input: '' });
  expect([refused.status, refused.stderr]).toEqual([1, expect.stringContaining('--yes')]);
  for (const loss of ['the snapshot early', 'the history of postgres', 'app loses pg_maintain'])
    expect(refused.stdout).toContain(loss);

  for (const [major, version] of [
    ['15', '3.'],
    ['18', 'stand-in'],
  ] as const) {
    const { status, stdout, stderr } = await pgkit(['engine', 'switch', major, '--yes', ...db.flags]);
    expect(status, stderr).toBe(0);
    expect(stdout).toContain(major === '15' ? 'replaces the stand-in: postgis' : 'the real postgis; with its stand-in');
    const open = await openEngine(db.target);
    try {
      expect(await db.value(MAJOR)).toBe(major);
      expect(await db.value("SELECT extversion FROM pg_extension WHERE extname = 'postgis'")).toContain(version);
      expect(await db.rows(SHARED)).toEqual(shared);
      expect(await db.rows('SELECT id, ST_Y(spot), embedding FROM place')).toEqual([['1', '2', '[1,2]']]);
      const other = using({ ...db.target, database: 'an other' });
      expect(await other.value("SELECT encode(lo_get(id), 'escape') FROM file")).toBe('content');
    } finally {
      await open.close();
    }
  }
  expect(fs.existsSync(path.join(db.dataDir, 'switch'))).toBe(false);
});

test('what the new engine does not take leaves the folder as it was', async (context) => {
  need(context, systemServer);
  const db = await folderWith('CREATE TABLE t (id uuid DEFAULT uuidv4(), n int); INSERT INTO t (n) VALUES (7)');
  const { message, outcome } = await failureOf(switchEngine(15, { dataDir: db.dataDir, acceptLosses }));
  expect([message, outcome]).toEqual([expect.stringContaining('uuidv4'), `${db.dataDir} was not changed.`]);
  expect(await db.rows(`${MAJOR}; SELECT n FROM t`)).toEqual([['18'], ['7']]);
});

test('an index that a stand-in cannot build is named before the switch is decided', async (context) => {
  need(context, systemServer);
  const sql = `CREATE EXTENSION postgis; CREATE TABLE t AS SELECT 'POINT(1 2)'::geometry AS g;
    CREATE INDEX by_hash ON t (ST_GeoHash(g))`;
  const db = using({ dataDir: tempFolder() });
  await db.import(sql, { postgres: 15 });
  const { status, stdout } = await pgkit(['engine', 'switch', '18', '--dry-run', ...db.flags]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/the index by_hash in postgres: .*\nThe switch would/)]);
  expect(await db.rows(`${MAJOR}; SELECT to_regclass('by_hash')`)).toEqual([['15'], ['by_hash']]);
  const again = await pgkit(['import', '-'], { cwd: tempFolder(), input: sql });
  expect(again.stdout).toContain('import again, into a new --data-dir, with --postgres 15');
});

test('others stay out, and a kill leaves the old engine until the switch is decided', async (context) => {
  need(context, systemServer);
  const db = await folderWith('CREATE TABLE t AS SELECT generate_series(1, 1000) AS n');
  const draft = path.join(db.dataDir, 'switch');
  const { child, finished, output } = startPgkit(['engine', 'switch', '15', ...db.flags]);
  await until('the plan', () => output.stdout.includes('move to'));
  child.kill('SIGSTOP');
  expect((await failureOf(db.value('SELECT'))).message).toContain('is being moved to another engine');
  child.kill('SIGKILL');
  await finished;
  expect(await db.rows(`${MAJOR}; SELECT count(*) FROM t`)).toEqual([['18'], ['1000']]);
  expect(fs.existsSync(draft)).toBe(false);

  // What a kill leaves just after the decision, and between the two renames.
  const fresh = tempFolder();
  await using({ dataDir: fresh, postgres: 15 }).rows('CREATE TABLE t AS SELECT 1');
  for (const isHalfway of [false, true]) {
    const dataDir = path.join(tempFolder(), 'data');
    await succeed('cp', ['-a', db.dataDir, dataDir]);
    await succeed('cp', ['-a', fresh, path.join(dataDir, 'switch')]);
    const format = JSON.parse(fs.readFileSync(path.join(fresh, 'format.json'), 'utf8'));
    fs.writeFileSync(path.join(dataDir, 'format.json'), JSON.stringify({ ...format, switching: true }));
    if (isHalfway) fs.renameSync(path.join(dataDir, 'postgres/data'), path.join(dataDir, 'postgres/data-old'));
    expect(await using({ dataDir }).rows(`${MAJOR}; SELECT count(*) FROM t`)).toEqual([['15'], ['1']]);
    expect(fs.readdirSync(path.join(dataDir, 'postgres'))).not.toContain('data-old');
  }
});
