import type pg from 'pg';
import { expect, test } from 'vitest';
import { startServer } from '../../lib/index.js';
import { failureOf, newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, run } from '../support/processes.js';
import { need, tool } from '../support/requirements.js';
import { connect, outcomeOf, serve } from '../support/server.js';

const hints = {
  tbl_p: {
    table: 'person',
    columns: { full_nm: { column: 'name' }, ssn: { hidden: true }, comp_id: { references: 'company.id' } },
  },
};
const COMPANIES =
  "CREATE TABLE company (id int PRIMARY KEY, name text); INSERT INTO company VALUES (1, 'A'), (2, 'B');";
const LEGACY = `${COMPANIES}
  CREATE TABLE tbl_p (id int PRIMARY KEY, ssn text DEFAULT 'none', full_nm text UNIQUE, comp_id int);
  INSERT INTO tbl_p VALUES (1, '111', 'Ann', 1), (2, '222', 'Bob', 2)`;
/** What the hint pretends. */
const MODERN = `${COMPANIES}
  CREATE TABLE person (id int PRIMARY KEY, name text UNIQUE, comp_id int);
  INSERT INTO person VALUES (1, 'Ann', 1), (2, 'Bob', 2)`;

const STATEMENTS: [string, ...unknown[]][] = [
  ['SELECT * FROM person ORDER BY name'],
  ['TABLE public.person ORDER BY 1'],
  ['SELECT public.person.name, to_json(person) FROM public.person WHERE person.name = $1', 'Ann'],
  ['SELECT p.name, c.name FROM person p JOIN company c ON c.id = comp_id ORDER BY 1 FOR UPDATE OF p'],
  ['SELECT name, count(*) FROM person GROUP BY name ORDER BY 1'],
  ['SELECT p.id, p.name, count(c.id) FROM person p LEFT JOIN company c ON c.id = comp_id GROUP BY p.id ORDER BY 1'],
  ['SELECT p.*, count(*) FROM person p GROUP BY id ORDER BY 1'],
  ['SELECT *, count(*) FROM public.person GROUP BY public.person.id ORDER BY 1'],
  ['SELECT to_json(p) FROM person AS p GROUP BY p ORDER BY p'],
  ['WITH person AS (SELECT 7 AS name) SELECT * FROM person'],
  ["SELECT 'person' AS person"],
  ['SELECT ssn FROM person'],
  ['SELECT full_nm FROM person'],
  ["INSERT INTO person VALUES (3, 'Cy', 1) RETURNING *"],
  ["INSERT INTO person VALUES (4, 'Di')"],
  ['UPDATE person p SET id = p.id FROM company c WHERE c.id = p.id RETURNING c.*, p.*, old.*'],
  ['INSERT INTO person (name, id) VALUES ($1, $2) RETURNING name, upper(name), person.name AS n', 'Ed', 5],
  ["INSERT INTO person AS p (id, name) VALUES (5, 'E') ON CONFLICT (id) DO UPDATE SET name = excluded.name || p.name"],
  ["INSERT INTO person (id, name) VALUES (9, 'Ann') ON CONFLICT (name) DO NOTHING"],
  ["INSERT INTO person SELECT id + 10, name || '2', comp_id FROM person WHERE id < 3"],
  ["INSERT INTO person (id, ssn) VALUES (20, 'x')"],
  ["INSERT INTO person (id, name) VALUES (20, 'Ann')"],
  ["UPDATE person SET name = name || '!' WHERE name = $1 RETURNING to_json(person)", 'Cy'],
  [
    'UPDATE "public"."person" SET "name" = $1 WHERE ("public"."person"."id" = 4) RETURNING "public"."person"."name"',
    'D',
  ],
  ['UPDATE person p SET (name, comp_id) = (p.name || c.name, 2) FROM company c WHERE c.id = p.id RETURNING *'],
  ['UPDATE person SET name = (SELECT max(name) FROM company) || person.name WHERE id = 4'],
  ["UPDATE person SET comp_id = 1 WHERE EXISTS (SELECT FROM generate_series(1, 2) g WHERE person.name = 'BD')"],
  ["UPDATE person SET name = 'x' WHERE ssn = '111'"],
  ["UPDATE person SET comp_id = 2 WHERE EXISTS (SELECT FROM (VALUES ('Cy!')) v (wanted) WHERE name = wanted)"],
  ['UPDATE person SET name = name || (SELECT max(name) FROM (SELECT c.* FROM company c) d) WHERE id = 3'],
  ["WITH w AS (SELECT 'w' AS name) UPDATE person SET name = (SELECT name FROM w) WHERE id = 3"],
  ['WITH tbl_p AS (SELECT 1 AS id WHERE false) DELETE FROM company WHERE id NOT IN (SELECT id FROM person)'],
  ['UPDATE person SET name = (SELECT to_json(s) FROM (SELECT name, person.name::char(1), id) s) WHERE id = 3'],
  ['SELECT name FROM person WHERE id = 3'],
  ['UPDATE person SET name = (SELECT to_json(s) FROM (SELECT person.*) s) WHERE id = 5 RETURNING ROW(person.*)::text'],
  ["UPDATE person SET name = (SELECT name UNION SELECT '' ORDER BY name DESC LIMIT 1) WHERE id = 5 RETURNING name"],
  ["UPDATE person SET name = 'c' WHERE id = 3 RETURNING name::varchar, (SELECT name)"],
  ['UPDATE person SET name = name FROM company c WHERE c.id = person.id'],
  ["DELETE FROM person USING (SELECT name FROM company) c WHERE name = 'Bob'"],
  ["UPDATE person SET name = ssn || full_nm FROM (VALUES ('s', 'f')) v (ssn, full_nm) WHERE id = 3"],
  [
    `MERGE INTO person p USING company c ON p.id = c.id WHEN MATCHED AND c.id = 2 THEN UPDATE SET comp_id = 1
     WHEN NOT MATCHED BY SOURCE AND name = 'sf' THEN UPDATE SET name = name || 'g' RETURNING *`,
  ],
  [
    `MERGE INTO person p USING (VALUES (1, 'Al'), (30, 'Zed')) s (id, name) ON p.id = s.id
     WHEN MATCHED AND p.name <> '' THEN UPDATE SET name = s.name || p.name
     WHEN NOT MATCHED THEN INSERT (id, name) VALUES (id, name)`,
  ],
  ["WITH gone AS (DELETE FROM person WHERE name LIKE '%2' RETURNING *) SELECT * FROM gone ORDER BY 1"],
  ['PREPARE q AS SELECT name FROM person WHERE id = $1; EXECUTE q(2)'],
  ['CREATE TEMP TABLE kept AS SELECT * FROM person; SELECT * FROM kept ORDER BY 1'],
  ['TRUNCATE person; SELECT count(*) FROM person'],
];

test('each statement does through a hint what it does on a table of those names', async () => {
  const hinted = await connect((await serve({ hints }, LEGACY)).url);
  const real = await connect((await serve({}, MODERN)).url);
  const outcome = (client: pg.Client, text: string, values: unknown[]) =>
    client.query({ text, values, rowMode: 'array' }).then(
      (results) =>
        [results].flat().map(({ rows, fields, rowCount }) => [rows, fields.map(({ name }) => name), rowCount]),
      (error: unknown) => (error as pg.DatabaseError).code,
    );
  for (const [text, ...values] of STATEMENTS)
    expect.soft(await outcome(hinted, text, values), text).toEqual(await outcome(real, text, values));
});

test('psql copies in and out under the new names', async (context) => {
  need(context, tool('psql'));
  const { url, db } = await serve({ hints }, LEGACY);
  const input = 'COPY person FROM STDIN;\n3\tCy\t1\n\\.\nCOPY person (name, id) FROM STDIN;\nDi\t4\n\\.\n';
  const { stdout, stderr } = await run('psql', ['-Xq', url], { input: `${input}\\copy person to stdout csv header` });
  expect([stdout, stderr]).toEqual(['id,name,comp_id\n1,Ann,1\n2,Bob,2\n3,Cy,1\n4,Di,\n', '']);
  expect(await db.value('SELECT ssn FROM tbl_p WHERE id = 3')).toBe('none');
});

test('grants and policies hold, and information_schema shows what the role may see', async () => {
  const user = uniqueName('clerk');
  const { url, db } = await serve({ hints, users: [{ name: user, password: 'p' }] }, LEGACY);
  const clerk = await connect(url, { user, password: 'p' });
  const columns = `SELECT column_name, ordinal_position FROM information_schema.columns
                   WHERE table_name = 'person' ORDER BY 2`;
  expect([await outcomeOf(clerk, 'SELECT * FROM person'), await outcomeOf(clerk, columns)]).toEqual(['42501', []]);

  await db.rows(`GRANT SELECT (id, full_nm), UPDATE (full_nm) ON tbl_p TO ${user};
    ALTER TABLE tbl_p ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON tbl_p USING (comp_id = 2)`);
  expect(await outcomeOf(clerk, 'SELECT name FROM person')).toEqual([['Bob']]);
  expect(await outcomeOf(clerk, "UPDATE person SET name = name || '?' RETURNING id")).toEqual([[2]]);
  expect(await outcomeOf(clerk, 'DELETE FROM person')).toBe('42501');

  const owner = await connect(url);
  expect((await outcomeOf(owner, columns)).toString()).toBe('id,1,name,2,comp_id,3');
  const tables = "SELECT table_name FROM information_schema.tables WHERE table_schema = 'public' ORDER BY 1";
  expect((await outcomeOf(owner, tables)).toString()).toBe('company,person,tbl_p');
});

test('a hint follows migrations, blocks none, and is in no dump', async () => {
  const server = await serve({ hints }, LEGACY);
  const { url, db } = server;
  const client = await connect(url);
  const first = async (table = 'person') =>
    (await client.query({ name: table, text: `SELECT to_json(p) AS row FROM ${table} p WHERE id = 1` })).rows[0].row;
  expect(await first()).toEqual({ id: 1, name: 'Ann', comp_id: 1 });
  await client.query('ALTER TABLE tbl_p DROP comp_id, ADD born int DEFAULT 1990, ALTER full_nm TYPE varchar(9)');
  expect(await first()).toEqual({ id: 1, name: 'Ann', born: 1990 });
  expect((await pgkit(['dump', '--url', url])).stdout).toMatch(/CREATE TABLE public\.tbl_p \(\n {4}id[^;]+ssn/);
  expect((await pgkit(['dump', ...db.flags])).stdout).not.toContain('person');

  server.setHint('tbl_p', { table: 'folk', columns: { ssn: { column: 'number' } } });
  expect(await first('folk')).toEqual({ id: 1, number: '111', full_nm: 'Ann', born: 1990 });
  expect(await outcomeOf(client, 'TABLE person')).toBe('42P01');
  await client.query("CREATE TABLE folk AS SELECT 1 AS id, 'real' AS kind; DROP TABLE tbl_p");
  expect(await first('folk')).toEqual({ id: 1, kind: 'real' });
});

test('a subset follows the references of the hints in pgkit.yaml', async () => {
  const db = await newDatabase(LEGACY);
  const cwd = tempFolder({ 'pgkit.yaml': JSON.stringify({ hints }) });
  const { stdout } = await pgkit(['dump', ...db.flags, '--format', 'copy', '--where', 'company: id = 2'], { cwd });
  expect([stdout.includes('Bob'), stdout.includes('Ann')]).toEqual([true, false]);
});

test.for([
  [{ t: { tabel: 'x' } }, 'hints.t has tabel'],
  [{ t: { columns: { a: { hidden: true } } } }, 'needs another name'],
  [{ t: { table: 'x', columns: { a: { column: 'c' }, b: { column: 'c' } } } }, 'two columns the same name'],
  [{ t: { table: 'x' }, u: { table: 'x' } }, 'the same name'],
] as const)('the hints %j are refused', async ([wrong, message]) => {
  expect((await failureOf(startServer({ memory: true, hints: wrong as never }))).message).toContain(message);
});
