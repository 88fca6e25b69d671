import path from 'node:path';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { committed, projectOf, SQITCH } from '../support/migration-projects.js';

const ALL = "SELECT string_agg(a::text, ' ') FROM t";

async function importer() {
  const db = await newDatabase();
  const warnings: string[] = [];
  const apply = async (folder: string, variables: Record<string, string> = {}) =>
    (await importDump(folder, { ...db.target, variables, onWarning: ({ message }) => warnings.push(message) }))
      .migrations;
  return { db, warnings, apply };
}

test('Drizzle 1 names the rows that an earlier Drizzle wrote, and goes on from them', async () => {
  const { db, apply } = await importer();
  await db.rows(`CREATE SCHEMA drizzle; CREATE TABLE t (a int);
    CREATE TABLE drizzle.__drizzle_migrations (id serial PRIMARY KEY, hash text NOT NULL, created_at bigint);
    INSERT INTO drizzle.__drizzle_migrations VALUES (DEFAULT, '', 1735689600123)`);
  const root = projectOf({
    'package.json': '{}',
    'drizzle/20250101000000_a/migration.sql': 'CREATE TABLE t (a int)',
    'drizzle/20250102000000_b/migration.sql': 'INSERT INTO t VALUES (1)\n--> statement-breakpoint\nTABLE t',
  });
  expect([await apply(root), await apply(root)]).toEqual([['20250102000000_b'], []]);
  expect(await db.rows('SELECT name, created_at FROM drizzle.__drizzle_migrations ORDER BY id')).toEqual([
    ['20250101000000_a', '1735689600123'],
    ['20250102000000_b', '1735776000000'],
  ]);
});

test('graphile-migrate: settings, hooks, placeholders and hashes', async () => {
  const { db, warnings, apply } = await importer();
  const files = committed(
    `CREATE TABLE t (a TEXT); GRANT SELECT ON t TO :APP_VISITOR, :DATABASE_OWNER;
     INSERT INTO t VALUES (':FIXED'::TEXT);`,
    "--! no-transaction\nCREATE INDEX CONCURRENTLY ON t (a); INSERT INTO t VALUES (':SECRET');",
  );
  const root = projectOf({
    ...files,
    '.gmrc': `/* JSON5 */ { pgSettings: { search_path: 'app' }, // "
      placeholders: { ":APP_VISITOR": "!ENV", ":SECRET": "!ENV", ":FIXED": 'a//"b', },
      afterReset: ["!reset.sql", { _: "command", command: "yarn x" }], afterAllMigrations: "last.sql" }`,
    'migrations/reset.sql': 'CREATE SCHEMA app',
    'migrations/last.sql': "INSERT INTO t VALUES ('last')",
    'migrations/current.sql': '-- Enter migration here',
  });
  const folder = path.join(root, 'migrations');
  expect((await failureOf(apply(folder))).message).toMatch(/:SECRET has no value/);
  expect(warnings).toEqual([expect.stringContaining('yarn x')]);
  expect([await apply(path.join(folder, 'committed'), { SECRET: 's' }), await apply(root)]).toEqual([
    ['000002-step.sql'],
    [],
  ]);
  expect(await db.value(ALL.replace(/t$/, 'app.t'))).toBe('a//"b s last');
  const [name, text] = Object.entries(files)[0]!;
  expect((await failureOf(apply(projectOf({ [name]: `${text}--` }, root)))).message).toMatch(/has changed/);
});

test('node-pg-migrate runs the up sections, in the order of their times', async () => {
  const { db, apply } = await importer();
  const folder = projectOf({
    '20200101000000000_a.sql': '-- Up Migration\nCREATE TABLE t (a int)\n-- Down Migration\nDROP TABLE t',
    '1700000000000_b.sql': '--- down migration\nDROP TABLE t;\n-- up migration\nINSERT INTO t VALUES (1)',
    '1700000000001_c.sql': 'INSERT INTO t VALUES (2)',
  });
  expect([(await apply(folder)).length, await apply(folder), await db.value(ALL)]).toEqual([3, [], '1 2']);
  expect(await db.value('SELECT name FROM pgmigrations WHERE id = 3')).toBe('1700000000001_c');
  expect((await failureOf(apply(projectOf({ '1700000000002_code.js': '' }, folder)))).hint).toMatch(/pgkit run/);
});

test('Sqitch deploys its plan, and refuses one that no longer has what is deployed', async () => {
  const { db, warnings, apply } = await importer();
  const root = projectOf(SQITCH);
  expect(await apply(root, { first: '7' })).toHaveLength(3);
  expect([await apply(path.join(root, 'db/deploy')), await db.value(ALL), warnings]).toEqual([[], '7 2', []]);
  projectOf({ 'db/sqitch.plan': SQITCH['db/sqitch.plan']!.replace('Again', 'Anew') }, root);
  expect((await failureOf(apply(root))).message).toMatch(/deployed change fill is not in/);
});

const CHANGESETS = `--liquibase formatted sql
--property name:one value:0 dbms:h2
--property name:one value:1
--changeset ada:table
CREATE TABLE t (a int);
INSERT INTO t VALUES (\${one}), (\${two})
--rollback DROP TABLE t;
/* liquibase rollback
DROP TABLE t; /* twice
*/
--changeset ada:other dbms:mysql,oracle
DROP TABLE t;
--changeset ada:ignored ignore:true
DROP TABLE t;
--changeset ada:index runInTransaction:false endDelimiter:/
CREATE INDEX CONCURRENTLY ON t (a)
/
INSERT INTO t VALUES (6 /
2)
/
--ignoreLines:1
DROP TABLE t;
--changeset ada:marked
--preconditions onFail:MARK_RAN
--precondition-table-exists table:t
--precondition-sql-check expectedResult:0 SELECT count(*) FROM t
DROP TABLE t;
--changeset ada:view runOnChange:true
CREATE OR REPLACE VIEW v AS SELECT 1 AS a;
`;

test('Liquibase follows the master changelog, and records each changeset by its path', async () => {
  const { db, warnings, apply } = await importer();
  const root = projectOf({
    'db/master.xml': `<databaseChangeLog><!-- <changeSet> --><property name="two" value="2"/>
      <include file="db/migrations/z.sql"/><include file="more.yaml" relativeToChangelogFile="true"/>
      </databaseChangeLog>`,
    'db/more.yaml': 'databaseChangeLog:\n  - includeAll:\n      path: db/migrations/all/\n',
    'db/migrations/z.sql': CHANGESETS,
    'db/migrations/all/2.sql': 'INSERT INTO t VALUES (5)',
    'db/migrations/all/10.sql':
      '-- liquibase formatted sql logicalFilePath:x\n-- changeset b:1\nINSERT INTO t VALUES (4)',
  });
  const folder = path.join(root, 'db');
  expect([(await apply(folder)).length, await db.value(ALL), warnings]).toEqual([6, '1 2 3 4 5', []]);
  projectOf({ 'db/migrations/z.sql': `\n${CHANGESETS}--rollback DROP VIEW v;` }, root);
  expect(await apply(folder)).toEqual([]);
  projectOf({ 'db/migrations/z.sql': CHANGESETS.replace('1 AS a', '2 AS a') }, root);
  expect([await apply(folder), await db.value('TABLE v')]).toEqual([['z.sql::view'], '2']);
  const history = "SELECT concat_ws(' ', filename, author, id, exectype) FROM databasechangelog ORDER BY orderexecuted";
  expect((await db.rows(history)).flat()).toEqual([
    'db/migrations/z.sql ada table EXECUTED',
    'db/migrations/z.sql ada index EXECUTED',
    'db/migrations/z.sql ada marked MARK_RAN',
    'x b 1 EXECUTED',
    'db/migrations/all/2.sql includeAll raw EXECUTED',
    'db/migrations/z.sql ada view RERAN',
  ]);
  projectOf({ 'db/more.yaml': 'databaseChangeLog:\n  - changeSet:\n      id: 1\n' }, root);
  expect((await failureOf(apply(folder))).hint).toMatch(/pgkit run/);
});

test("a changeset that runs on change goes by Liquibase's checksum", async () => {
  const { db, apply } = await importer();
  const changeset = (value: number): string => `--liquibase formatted sql logicalFilePath:x
--changeset a:1 runOnChange:true\nCREATE TABLE IF NOT EXISTS t (a int); INSERT INTO t VALUES (${value});`;
  const folder = projectOf({ 'a.sql': changeset(1) });
  await apply(folder);
  const first = await db.value('SELECT md5sum FROM databasechangelog');
  await apply(projectOf({ 'a.sql': changeset(2) }, folder));
  // As if the tool had applied the first text again.
  await db.rows(`UPDATE databasechangelog SET md5sum = '${String(first)}'`);
  expect([await apply(projectOf({ 'a.sql': changeset(1) }, folder)), await db.value(ALL)]).toEqual([[], '1 2']);
  expect(first).toMatch(/^9:[\da-f]{32}$/);
});

test("without a known root, pgkit keeps its own history of changesets, and respects Liquibase's", async () => {
  const { db, warnings, apply } = await importer();
  const folder = projectOf({ 'a.sql': CHANGESETS });
  await db.rows("CREATE TABLE databasechangelog AS SELECT 'table' AS id, 'ada' AS author");
  expect((await failureOf(apply(folder))).message).toMatch(/Liquibase has applied/);
  await db.rows('DROP TABLE databasechangelog');
  expect((await failureOf(apply(folder))).hint).toMatch(/-v two=/);
  expect([(await apply(folder, { two: '2' })).length, await apply(folder)]).toEqual([4, []]);
  expect(warnings[0]).toMatch(/keeps its own/);
});
