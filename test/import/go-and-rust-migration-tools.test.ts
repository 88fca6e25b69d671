import { createHash } from 'node:crypto';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { readFolders, recogniseFolder } from '../../lib/import/migrations/read-folders.js';
import { importDump, type ImportOptions } from '../../lib/index.js';
import { failureOf, newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';

type Files = Record<string, string>;

const LOG = 'CREATE TABLE log (id serial, step text);';
const log = (step: string): string => `INSERT INTO log (step) VALUES ('${step}')`;
/** Works only in a transaction. */
const WRAPPED = 'CREATE TEMP TABLE brief () ON COMMIT DROP; SELECT FROM brief;';
/** Works only outside one. */
const UNWRAPPED = 'CREATE INDEX CONCURRENTLY ON log (id); CREATE INDEX CONCURRENTLY ON log (step);';
const CARGO = { 'Cargo.toml': '[dependencies]\nsqlx = "0.8"' };

async function project() {
  const db = await newDatabase();
  return {
    ...db,
    apply: async (files: Files, options: ImportOptions = {}) =>
      (await importDump(tempFolder(files), { ...db.target, onWarning: (it) => db.warnings.push(it), ...options }))
        .migrations,
    steps: () => db.value("SELECT string_agg(step, ' ' ORDER BY id) FROM log"),
  };
}

/** With an atlas.sum. */
function summed(files: Files): Files {
  const running = createHash('sha256');
  const lines = Object.entries(files).map(
    ([name, text]) => `${name} h1:${running.update(name).update(text).copy().digest('base64')}`,
  );
  return { ...files, 'atlas.sum': ['h1:', ...lines].join('\n') };
}

test('goose', async () => {
  const db = await project();
  const files = {
    '001_a.sql': `-- +goose up\n${LOG}${WRAPPED}\n-- +goose StatementBegin\n${log('$1')}\n-- +goose StatementEnd
      ${log('b')};\n-- +goose Down\nDROP TABLE log;`,
    '9_b.sql': `-- +goose NO TRANSACTION\n-- +goose Up\n${UNWRAPPED}`,
    '10_c.sql': `-- +goose ENVSUB ON\n-- +goose Up\n${log('${WHO} ${N:-é} $$')};\n-- +goose ENVSUB OFF\n${log('$X')};`,
  };
  expect(await failureOf(db.apply(files))).toMatchObject({ hint: 'pass -v WHO=VALUE', location: { line: 3 } });
  await db.apply(files, { variables: { WHO: 'Zoë' } });
  expect(await db.steps()).toBe('$1 b Zoë é $ $X');
  expect(await db.value("SELECT string_agg(version_id::text, ' ' ORDER BY id) FROM goose_db_version")).toBe('0 1 9 10');
  await db.rows('INSERT INTO goose_db_version (version_id, is_applied) VALUES (9, false)');
  expect(await db.apply(files)).toEqual(['9_b.sql']);
});

test('sql-migrate', async () => {
  const db = await project();
  const files = {
    'dbconfig.yml': 'development: { dialect: postgres, schema: My App, table: Done }',
    'migrations/9-a.sql': `SELECT 1/0;\n-- +migrate Down\nDROP TABLE log;\n-- +migrate Up\n${LOG}${WRAPPED}`,
    'migrations/10-b.sql': `-- +migrate Up notransaction\n${UNWRAPPED}`,
    'migrations/(z).sql': `-- +migrate Up\n-- +migrate StatementBegin\n${log('a')}\n-- +migrate StatementEnd\nSELECT;`,
  };
  expect(await db.apply(files)).toEqual(['9-a.sql', '10-b.sql', '(z).sql']);
  expect(await db.value('SELECT count(applied_at) FROM "My App"."Done"')).toBe('3');
});

test('tern', async () => {
  const db = await project();
  const files = {
    'tern.conf': '[database]\nversion_table = App.Version\n[data]\nfirst = a\nsecond = {{env "SECOND"}}',
    '001_a.sql': `${LOG}${WRAPPED}${log('{{.first}}  {{- /* joined */ -}}  {{ .second }}')};{{template "s/c.sql" .}}`,
    's/c.sql': `${log('c')};{{install_snapshot "1"}}`,
    'snapshots/1/install.sql': '{{ template "d.sql" . }}',
    'snapshots/1/d.sql': log('d'),
  };
  const options = { variables: { SECOND: 'b' } };
  await db.apply(files, options);
  const second = `---- tern: disable-tx ----\n${UNWRAPPED}\n---- create above / drop below ----\nDROP TABLE {{.x}};`;
  const more = { ...files, '002_b.sql': second };
  expect(await db.apply(more)).toEqual(['002_b.sql']);
  expect([await db.steps(), await db.rows('TABLE app.version'), db.warnings]).toEqual(['ab c d', [['2']], []]);
  expect((await failureOf(db.apply({ ...more, '003_c.sql': 'SELECT {{sub 2 1}}' }))).message).toContain('{{sub 2 1}}');
});

test('Diesel', async () => {
  const db = await project();
  const files = {
    '00000000000000_setup/up.sql': LOG + WRAPPED,
    '00000000000000_setup/down.sql': 'DROP TABLE log',
    '2024-01-02-030405_index/up.sql': UNWRAPPED,
    '2024-01-02-030405_index/metadata.toml': 'run_in_transaction = false',
  };
  await db.apply(files);
  expect(await db.value('SELECT max(version) FROM __diesel_schema_migrations')).toBe('20240102030405');
  expect([await db.apply(files), db.warnings]).toEqual([[], []]);
});

test("a trigger that guards Diesel's history gets its lock only in a new database", async () => {
  const db = await project();
  const files = {
    '1_guard/up.sql': `CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        ASSERT EXISTS (SELECT FROM pg_locks WHERE (pid, objid) = (pg_backend_pid(), 0)), 'use the server'; RETURN NULL;
      END $$; CREATE TRIGGER guard BEFORE INSERT ON __diesel_schema_migrations EXECUTE FUNCTION guard()`,
  };
  expect(await db.apply(files)).toEqual(['1_guard']);
  expect((await failureOf(db.apply({ ...files, '2_b/up.sql': 'SELECT' }))).message).toContain('use the server');
});

test('Hasura', async () => {
  const db = await project();
  const files = {
    'migrations/default/1600000000000_a/up.sql': LOG + WRAPPED + log('a'),
    'migrations/default/1600000000000_a/up.yaml': `- { type: run_sql, args: { sql: "${log('b')}" } }`,
    'migrations/default/1600000000001_b/up.yaml': `- { type: track_table, args: { name: log } }
- type: bulk
  args: [{ type: run_sql, args: { sql: "${log('é')}" } }]`,
    'migrations/default/1600000000001_b/down.sql': 'DROP TABLE log',
  };
  await db.apply(files);
  expect(db.warnings.map(({ message }) => message)).toEqual([expect.stringContaining("cannot write Hasura's history")]);
  expect([await db.apply(files), await db.steps()]).toEqual([[], 'a b é']);
});

test('sqlx, in a database that has its folder as one of golang-migrate', async () => {
  const db = await project();
  const first = { 'migrations/01_the_log.up.sql': LOG + WRAPPED, 'migrations/01_the_log.down.sql': 'DROP TABLE log' };
  await db.apply(first);
  const files = { ...CARGO, ...first, 'migrations/2_b.sql': `-- no-transaction\n${UNWRAPPED}` };
  expect(await db.apply(files)).toEqual(['2_b.sql']);
  expect(
    await db.rows(
      `SELECT version, description, checksum = sha384('${LOG + WRAPPED}') FROM _sqlx_migrations ORDER BY 1`,
    ),
  ).toEqual([
    ['1', 'the log', 't'],
    ['2', 'b', 'f'],
  ]);
  expect((await failureOf(db.apply({ ...files, 'migrations/2_b.sql': '' }))).message).toContain('has changed');
});

test('sqlx.toml', async () => {
  const db = await project();
  await db.apply({
    'sqlx.toml': '[migrate]\ntable-name = "own.done"\ncreate-schemas = ["app"]\nignored-chars = [" "]',
    'migrations/1_a.sql': 'CREATE TABLE app.a ()',
  });
  expect(await db.value("SELECT checksum = sha384('CREATETABLEapp.a()') FROM own.done")).toBe('t');
});

describe('Atlas', () => {
  const first = { '1_a.sql': `-- atlas:delimiter \\n\\n\n\n${LOG}${WRAPPED}\n\n${log('a\n\nb')} -- c\n\nSELECT` };
  const all = summed({
    ...first,
    '2.sql': `-- atlas:txmode none\n\n${UNWRAPPED}`,
    '3_all.sql': `-- atlas:checkpoint\n\n${LOG}${log('checkpoint')}`,
    '4_last_one.sql': log('d'),
  });

  test('starts a new database from the checkpoint', async () => {
    const db = await project();
    expect(await db.apply(all)).toEqual(['3_all.sql', '4_last_one.sql']);
    expect(await db.apply(all)).toEqual([]);
    expect(
      await db.rows(`SELECT version, description, applied, total, hash
        FROM atlas_schema_revisions.atlas_schema_revisions ORDER BY 1`),
    ).toEqual([
      ['3', 'all', '2', '2', expect.any(String)],
      ['4', 'last_one', '1', '1', all['atlas.sum']?.slice(-44)],
    ]);
  });

  test('passes over the checkpoint in any other, wherever its history is', async () => {
    const db = await project();
    await db.apply({ ...summed(first), 'atlas.hcl': 'url = "postgres:///app?search_path=public"' });
    expect(await db.apply(all)).toEqual(['2.sql', '4_last_one.sql']);
    expect([await db.steps(), db.warnings]).toEqual(['a\n\nb d', []]);
    expect(await db.value('SELECT count(*) FROM public.atlas_schema_revisions')).toBe('3');
  });
});

test.for<[string, Files]>([
  ['plain', { 'Cargo.toml': '', 'migrations/1_a.sql': '' }],
  ['plain', { ...CARGO, 'initdb/1_a.sql': '' }],
  ['golang-migrate', { ...CARGO, 'api/migrations/1_a.up.sql': '', 'api/go.mod': '' }],
  ['golang-migrate', summed({ '1_a.up.sql': '' })],
  ['goose', summed({ '1_a.sql': '-- +goose Up' })],
  ['Atlas', { ...summed({ '1_a.sql': 'SELECT;\n' }), '1_a.sql': 'SELECT;\r\n' }],
  ['Hasura', { 'migrations/1_a/up.sql': '', 'config.yaml': 'endpoint: x' }],
  ['Hasura', { '1_a.up.yaml': '[]', '2_b.up.sql': '' }],
  ['Diesel', { 'migrations/1600000000000_a/up.sql': '', 'diesel.toml': '' }],
])('recognises %s in %j', ([tool, files]) => {
  const folder = path.join(
    tempFolder(files),
    path.dirname(Object.keys(files).find((it) => /^\D*1_a\./.test(it)) ?? ''),
  );
  expect(readFolders([recogniseFolder(folder)]).tool).toBe(tool);
});

test.for<[string, Files]>([
  ['no "-- +goose Up"', { '1_a.sql': '-- +goose Up', '2_b.sql': 'SELECT' }],
  ['only comments before', { '1_a.sql': 'SELECT;\n-- +goose Up' }],
  ['no such annotation', { '1_a.sql': '-- +goose Up\n-- +goose Dwon' }],
  ['no StatementEnd', { '1_a.sql': '-- +goose Up\n-- +goose StatementBegin' }],
  ['in code', { '1_a.sql': '-- +goose Up', '2_b.go': '' }],
  ['no "-- +migrate Up"', { '1_a.sql': '-- +migrate Up', 'b.sql': 'SELECT' }],
  ['expects number 2', { 'tern.conf': '', '1_a.sql': '', '3_c.sql': '' }],
  ['has no up.sql', { '1_a/up.sql': '', '2_b/mod.rs': '' }],
  ['several databases', { 'a/1600000000000_a/up.sql': '', 'b/1600000000001_b/up.sql': '' }],
  ['of the type insert', { '1_a/up.yaml': '- type: insert' }],
  ['since atlas.sum', { ...summed({ '1_a.sql': '' }), '1_a.sql': 'SELECT' }],
  ['only Atlas can run', summed({ '1_a.sql': '-- atlas:txtar\n\n-- down.sql --\n' })],
])('refuses a folder with "%s"', ([message, files]) => {
  expect(() => readFolders([recogniseFolder(tempFolder(files))])).toThrow(message);
});
