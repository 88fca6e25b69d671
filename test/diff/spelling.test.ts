import { expect, onTestFinished, test } from 'vitest';
import { differOnlyInSpelling } from '../../lib/diff/spelling.js';
import { diff } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { databasesByVersion, dumped, psql } from '../support/dump-judge.js';
import { debianPackage, linux, need, otherServers, SYSTEM_BIN, tool } from '../support/requirements.js';
import { startStockServer } from '../support/stock-server.js';

const databaseOn = databasesByVersion();
const NOTHING = { objects: [], tables: [] };

const SCHEMA = `
  CREATE TABLE t (
    id int PRIMARY KEY, "system_user" text DEFAULT trim(' a '), state varchar(9) CHECK (state IN ('new', 'old')),
    at timestamp DEFAULT (now() AT TIME ZONE 'utc'), n float8 CHECK (n BETWEEN 1 AND 9 AND n <> 5));
  CREATE INDEX ON t (substring(state FROM 1 FOR 2)) WHERE state IN ('new', 'old');
  CREATE VIEW one AS SELECT id, position('a' IN state), overlay(state PLACING 'x' FROM 1), 1 FROM t
    WHERE EXISTS (SELECT 1 FROM t other WHERE other.id = t.id + 1) ORDER BY at;
  CREATE VIEW nested AS WITH w AS (SELECT id FROM t) SELECT * FROM (SELECT id, 'a' AS b FROM w UNION SELECT 2, 'b') s;
  CREATE MATERIALIZED VIEW series AS SELECT n FROM generate_series(1, 3) n;
  CREATE PROCEDURE p(a int) LANGUAGE sql AS 'SELECT 1';
  CREATE RULE r AS ON DELETE TO t DO ALSO UPDATE t SET n = 2 WHERE id = old.id + 1;
  CREATE POLICY p ON t USING (id IN (SELECT id FROM one) AND state NOT IN ('x', 'y'));
  GRANT ALL ON t TO pg_monitor; GRANT ALL ON SCHEMA public TO postgres;
  CREATE TABLE "json_table" ("json" serial PRIMARY KEY, "system_user" int UNIQUE); INSERT INTO "json_table" VALUES (1);
  CREATE FUNCTION f("json" json, b text DEFAULT trim(' a')) RETURNS int LANGUAGE sql AS 'SELECT 1';
  CREATE VIEW "json_value" AS SELECT "json_object"('{a,b}') WHERE EXISTS (SELECT true);
  INSERT INTO t VALUES (1, 'é', 'new', '2024-01-02', 1.1);`;

test.for([12, 13, 15, 19])('one script on %i and on 18 gives no difference', async (major, context) => {
  need(context, linux, otherServers, tool('psql'));
  const [other, usual] = [await databaseOn(major), await databaseOn(18)];
  for (const url of [other, usual]) await psql(url, SCHEMA);
  expect(await diff(other, usual)).toMatchObject(NOTHING);
  await psql(usual, 'UPDATE "json_table" SET "system_user" = 1');
  expect((await diff(other, usual)).tables).toMatchObject([{ key: ['json'], changedColumns: ['system_user'] }]);
});

test('nor does a dump of it, which PostgreSQL prints otherwise once it is loaded', async (context) => {
  need(context, linux, tool('psql'));
  const [original, copy] = [await databaseOn(18), await databaseOn(18)];
  await psql(original, SCHEMA);
  await psql(copy, await dumped({ url: original }));
  expect(await dumped({ url: copy })).not.toBe(await dumped({ url: original }));
  expect(await diff(original, copy)).toMatchObject(NOTHING);
});

test('nor do the real PostGIS and its stand-in, until something changes', async (context) => {
  need(context, debianPackage('postgresql-15-postgis-3'), tool('psql'));
  const script = `CREATE EXTENSION postgis;
    CREATE TABLE place (id int PRIMARY KEY, at geometry(Point, 4326) DEFAULT ST_SetSRID(ST_MakePoint(0, 0), 4326),
      area geography(Polygon), CHECK (ST_X(at) < 90));
    CREATE INDEX ON place USING gist (at);
    CREATE VIEW near AS SELECT id, ST_AsText(at), ST_Distance(at::geography, 'POINT(1 1)') FROM place
      WHERE ST_DWithin(at, 'SRID=4326;POINT(1 2)', 5);
    GRANT SELECT ON spatial_ref_sys TO pg_monitor;
    INSERT INTO place VALUES (1, 'SRID=4326;POINT(1 2)', 'POLYGON((0 0, 1 0, 1 1, 0 0))');`;
  const real = await startStockServer({ bin: SYSTEM_BIN });
  onTestFinished(() => real.stop());
  await psql(real.url(), script);
  const db = await newDatabase();
  await db.import(script);
  expect(await diff(real.url(), undefined, db.target)).toMatchObject(NOTHING);
  await db.rows("UPDATE place SET at = 'SRID=4326;POINT(1 3)'");
  expect((await diff(real.url(), undefined, db.target)).tables).toMatchObject([{ changedColumns: ['at'] }]);
});

test.for([
  ['CREATE INDEX i ON t USING hnsw (e) WITH (m = 16)', "CREATE INDEX i ON t USING hnsw (e) WITH (m='16')", true],
  ['SELECT EXTRACT(epoch FROM a)', "SELECT date_part('epoch'::text, a)", true],
  ['SELECT EXTRACT(year FROM a)', "SELECT date_part('epoch'::text, a)", false],
  ['CREATE INDEX i ON t (e) WITH (m = 16)', "CREATE INDEX i ON t (e) WITH (m='17')", false],
  ['SELECT a.x FROM a, b', 'SELECT b.x FROM a, b', false],
  ['SELECT (SELECT a.x FROM b) FROM a', 'SELECT (SELECT b.x FROM b) FROM a', false],
  ['SELECT x AS y FROM a UNION SELECT 1', 'SELECT x AS z FROM a UNION SELECT 1', false],
  ["SELECT ARRAY['a']::text[]", "SELECT ARRAY['a']::name[]", false],
  ['SELECT (a OR b) AND c', 'SELECT a OR b AND c', false],
  ['not SQL', 'nor this', false],
] as const)('%s and %s are the same: %s', async ([left, right, isSame]) => {
  expect(await differOnlyInSpelling(left, right)).toBe(isSame);
});
