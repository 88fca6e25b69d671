import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { diff, type DiffOptions } from '../../lib/index.js';
import { failureOf, newCluster, newDatabase, uniqueName } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';
import { tempFolder } from '../support/folders.js';
import { projectOf } from '../support/migration-projects.js';
import { pgkit } from '../support/processes.js';
import { serve } from '../support/server.js';

const SHOP = `
  CREATE TABLE customer (id int PRIMARY KEY, name varchar(20), note text DEFAULT 'a');
  INSERT INTO customer VALUES (1, 'Ada', NULL), (2, 'Bo', E'x\\ty'), (3, 'Cy', 'é');
  CREATE TABLE log (line text); INSERT INTO log VALUES ('a'), ('a'), ('b');
  CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS E'\\nBEGIN\\n  RETURN 1;\\nEND\\n';`;

async function after(change: string, options: DiffOptions = {}) {
  const [before, now] = [await newDatabase(SHOP), await newDatabase(`${SHOP} ${change}`)];
  const side = `db:${before.target.database}`;
  return { ...(await diff(side, undefined, { ...now.target, ...options })), flags: [side, ...now.flags] };
}

test('a column is reported down to its type and default, and what is equal is not', async () => {
  const { objects, tables } = await after('ALTER TABLE customer ALTER name TYPE text, ALTER note DROP DEFAULT');
  const within = [{ type: 'table', name: 'public.customer' }];
  const column = { action: 'changed', type: 'column', within };
  expect(objects).toEqual([
    { ...column, name: 'name', properties: [{ name: 'type', from: 'character varying(20)', to: 'text' }] },
    { ...column, name: 'note', properties: [{ name: 'default', from: "'a'::text", to: null }] },
  ]);
  expect(tables).toEqual([]);
});

test('rows are matched by key, in the columns that both sides have, and otherwise counted', async () => {
  const { tables } = await after(
    `ALTER TABLE customer ADD extra int DEFAULT 1; DELETE FROM customer WHERE id = 1;
     UPDATE customer SET note = NULL WHERE id = 2; INSERT INTO customer VALUES (4, 'Di'), (5, 'Ed');
     INSERT INTO log VALUES ('a'); DELETE FROM log WHERE line = 'b'`,
    { rows: 1 },
  );
  expect(tables).toEqual([
    {
      ...{ table: 'public.customer', key: ['id'], added: 2, removed: 1, changed: 1, changedColumns: ['note'] },
      examples: [
        { from: { id: '1', name: 'Ada', note: null }, to: null },
        { from: null, to: { id: '4', name: 'Di', note: 'a' } },
        { from: { id: '2', name: 'Bo', note: 'x\ty' }, to: { id: '2', name: 'Bo', note: null } },
      ],
    },
    expect.objectContaining({ table: 'public.log', key: null, added: 1, removed: 1, changed: 0 }),
  ]);
});

test('a table that shares no column with its former self has its rows counted', async () => {
  expect((await after('ALTER TABLE log RENAME line TO text; INSERT INTO log VALUES (1)')).tables).toMatchObject([
    { added: 1, removed: 0 },
  ]);
});

test.for<[DiffOptions, string[]]>([
  [{}, ['public.customer', 'to pg_monitor', 'public.extra', 'a', 'public.log', 'public.log']],
  [{ owner: false, privileges: false, schemaOnly: true }, ['public.extra', 'a', 'public.log']],
  [{ table: ['ext*'] }, ['public.extra', 'a']],
  [{ excludeTable: ['customer', 'extra'], excludeTableData: ['log'] }, ['public.log']],
])('%j selects', async ([options, names]) => {
  const { objects, tables } = await after(
    `ALTER TABLE customer OWNER TO pg_read_all_stats; GRANT SELECT ON customer TO pg_monitor;
     DROP TABLE log; CREATE TABLE extra (a int)`,
    options,
  );
  expect([...objects.map(({ name }) => name), ...tables.map(({ table }) => table)]).toEqual(names);
});

test('what no dump holds is reported too, and a grant on a built-in function is only that', async () => {
  const key = `${SHOP} CREATE TABLE child (id int CONSTRAINT k REFERENCES customer);`;
  const [from, to] = [await newDatabase(key), await newDatabase(key)];
  await to.rows('ALTER TABLE child DISABLE TRIGGER ALL; REVOKE EXECUTE ON FUNCTION pg_sleep(float8) FROM PUBLIC');
  await failureOf(to.rows('CREATE UNIQUE INDEX CONCURRENTLY broken ON log (line)'));
  expect((await diff(`db:${from.target.database}`, undefined, to.target)).objects).toMatchObject([
    { action: 'added', type: 'revoke', within: [{ name: 'pg_sleep(double precision)' }] },
    { action: 'added', type: 'invalid index', name: 'public.broken' },
    { action: 'changed', name: 'k', properties: [{ name: 'disabled', to: 'yes' }] },
  ]);
});

test('a pattern that matches on neither side is an error', async () => {
  expect((await failureOf(after('', { table: ['custmer'] }))).message).toBe('--table custmer matches nothing');
});

test('a password that has changed is reported, and not shown', async () => {
  const mapping = (password: string) => `CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w;
    CREATE USER MAPPING FOR PUBLIC SERVER s OPTIONS (password '${password}')`;
  const [from, to] = [await newDatabase(mapping('hunter2')), await newDatabase(mapping('hunter3'))];
  const { objects } = await diff(`db:${from.target.database}`, undefined, to.target);
  expect(objects).toMatchObject([{ action: 'changed', type: 'user mapping' }]);
  expect(JSON.stringify(objects)).not.toContain('hunter');
});

test('the command prints text, Markdown and JSON, and exits with 4 only on request', async () => {
  const { flags, objects } = await after(`UPDATE customer SET name = E'\\x1b[2J\`\`\`' WHERE id = 1;
    CREATE OR REPLACE FUNCTION f() RETURNS int LANGUAGE plpgsql AS E'\\nBEGIN\\n  RETURN 2;\\nEND\\n'`);
  const text = await pgkit(['diff', ...flags, '--rows', '1']);
  expect(text.status).toBe(0);
  expect(text.stdout.split('\n').slice(2)).toEqual([
    '~ table public.customer',
    '      1 row changed (in name)',
    "~         id=1: name 'Ada' → '\\x1B[2J```'",
    '',
    '~ function public.f()',
    '      definition:',
    '          AS $function$',
    '          BEGIN',
    '-           RETURN 1;',
    '+           RETURN 2;',
    '          END',
    '          $function$',
    '',
  ]);
  expect((await pgkit(['diff', ...flags], { env: { FORCE_COLOR: '1', NO_COLOR: '' } })).stdout).toContain('\x1b[32m+');
  const markdown = await pgkit(['diff', ...flags, '--rows', '1', '--format', 'markdown', '--exit-code']);
  expect(markdown).toMatchObject({ status: 4, stdout: expect.stringMatching(/^### From .*\n\n````diff\n~ table/) });
  expect(JSON.parse((await pgkit(['diff', ...flags, '--format', 'json'])).stdout).objects).toEqual(objects);
});

test('a snapshot is a side, the newest by default, and its copy does not stay', async () => {
  const db = await newCluster(SHOP);
  expect(await pgkit(['diff', ...db.flags])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no snapshot'),
  });
  await pgkit(['snapshot', 'save', 'first', ...db.flags]);
  await db.rows('TRUNCATE log');
  await pgkit(['snapshot', 'save', 'second', ...db.flags]);
  const databases = await db.rows('SELECT datname FROM pg_database ORDER BY 1');
  expect(await pgkit(['diff', '--exit-code', ...db.flags])).toMatchObject({
    status: 0,
    stdout: 'No differences between snapshot:second and db:postgres.\n',
  });
  expect((await diff('snapshot:first', 'snapshot:second', db.target)).tables).toMatchObject([{ removed: 3 }]);
  expect((await failureOf(diff('snapshot:third', undefined, db.target))).message).toContain('no snapshot third');
  expect(await db.rows('SELECT datname FROM pg_database ORDER BY 1')).toEqual(databases);
});

test('a dump is built apart, roles and all', async () => {
  const db = await newDatabase(SHOP);
  const file = path.join(tempFolder(), 'shop.sql');
  fs.writeFileSync(file, `${await dumped(db.target)}GRANT SELECT ON log TO only_in_the_dump;`);
  expect(await diff(file, undefined, db.target)).toMatchObject({
    objects: [{ action: 'dropped', type: 'grant', name: 'to only_in_the_dump' }],
    tables: [],
  });
  expect(await db.rows("SELECT FROM pg_roles WHERE rolname = 'only_in_the_dump'")).toEqual([]);
});

test("a folder of migrations shows a server's drift, and not its rows, owner or records", async () => {
  const folder = projectOf({ '1_shop.sql': `${SHOP} ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC` });
  const app = uniqueName('app');
  const { url, db } = await serve(
    {},
    `CREATE ROLE ${app} SUPERUSER; SET ROLE ${app}; ${SHOP} TRUNCATE log; CREATE TABLE schema_migrations (version text);
     ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC`,
  );
  const dataDir = path.join(tempFolder(), 'absent');
  expect(await diff(folder, url, { dataDir })).toMatchObject({ objects: [], tables: [] });
  await db.rows('CREATE INDEX by_hand ON log (line)');
  const drift = await diff(folder, url, { dataDir, schemaOnly: false });
  expect(drift).toMatchObject({ objects: [{ action: 'added', name: 'public.by_hand' }], tables: [{ removed: 3 }] });
  expect(drift.to).not.toContain(new URL(url).password);
  expect(fs.existsSync(dataDir)).toBe(false);
});
