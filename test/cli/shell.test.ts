import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { until } from '../support/processes.js';
import { newProject } from '../support/project.js';
import { linux, need, tool } from '../support/requirements.js';

const [UP, CTRL_C, CTRL_D] = ['\x1b[A', '\x03', '\x04'];
const SCHEMA = `CREATE TABLE "Author" (id int PRIMARY KEY, "fullName" text);
  CREATE TABLE book (id int GENERATED ALWAYS AS IDENTITY, author int NOT NULL REFERENCES "Author",
    title text CHECK (title <> ''));
  ALTER TABLE book ENABLE ROW LEVEL SECURITY; CREATE POLICY mine ON book USING (author = 1);
  CREATE SCHEMA other; CREATE VIEW other.titles AS SELECT title FROM book;`;

async function withDatabase(files: Record<string, string> = {}) {
  const db = await newDatabase(SCHEMA);
  const project = newProject(files);
  const prompt = (state = '=') => `${db.target.database}${state}# `;
  const open = async () => {
    const terminal = project.inTerminal(`shell ${db.flags.join(' ')}`);
    await terminal.sees(prompt());
    return terminal;
  };
  return {
    db,
    project,
    prompt,
    open,
    piped: (input: string, ...flags: string[]) => project.pgkit(['shell', ...db.flags, ...flags], input),
  };
}

test('standard input runs statement by statement, up to the first error', async () => {
  const { db, piped } = await withDatabase({
    'more.sql': '\ufeffCOPY "Author" FROM stdin;\n2\tBo;\n\\.\n\nSELECT nope;',
  });
  const { status, stdout, stderr } = await piped(
    `INSERT INTO "Author"\nVALUES (1, 'a;\nb'); VACUUM;\n\\x\nTABLE "Author";\n\\i more.sql\nDELETE FROM "Author";`,
  );
  expect(stdout).toBe(
    `INSERT 0 1\nVACUUM\nExpanded display is on.\n-[ RECORD 1 ]${'-'.repeat(17)}\n` +
      `id       | 1\nfullName | a;\n         | b\n(1 row)\nCOPY 1\n`,
  );
  expect([status, stderr]).toEqual([1, expect.stringContaining('at more.sql:5')]);
  expect(await db.rows('SELECT count(*) FROM "Author"')).toEqual([['2']]);
});

test.for([
  ['COPY "Author" FROM stdin;\n1\tcut', 1, 'ends inside a COPY block'],
  ['BEGIN; INSERT INTO "Author" VALUES (1);', 0, 'rolled back'],
  ['\\q\nINSERT INTO "Author" VALUES (1);', 0, ''],
  ['\\! touch x\nINSERT INTO "Author" VALUES (1);', 2, 'no command \\!'],
  ['\\i loop.sql', 1, 'includes itself'],
  ['\\i none.sql', 1, 'cannot read none.sql'],
] as const)('%j stores nothing, and says why', async ([input, status, message]) => {
  const { db, piped } = await withDatabase({ 'loop.sql': '\\i loop.sql' });
  expect(await piped(input)).toMatchObject({ status, stderr: expect.stringContaining(message) });
  expect(await db.rows('TABLE "Author"')).toEqual([]);
});

test('backslash commands show the catalog', async () => {
  const { db, piped } = await withDatabase();
  const { stdout, stderr } = await piped(
    '\\dt\n\\d book\n\\d "Author"\n\\d titles\n\\dv other.*\n\\l\n\\timing\nSELECT',
  );
  expect(stderr).toBe('');
  for (const expected of [
    /List of tables\n.*\n.*\n public \| Author \| table \| postgres\n public \| book +\| table \| postgres\n\(2 rows\)/,
    / id +\| integer \| not null \| generated always as identity/,
    /Check constraints:\n {4}"book_title_check" CHECK/,
    /Policies:\n {4}"mine" FOR ALL TO public USING \(\(author = 1\)\)/,
    /"Author_pkey" PRIMARY KEY, btree \(id\)\nReferenced by:\n {4}TABLE book CONSTRAINT/,
    /View "other.titles".*Definition:\n +SELECT title\n +FROM book;/s,
    /other +\| titles \| view/,
    /\nTime: \d+\.\d{3} ms\n$/,
  ])
    expect(stdout).toMatch(expected);
  expect(stdout).toContain(` ${db.target.database} `);
});

test('the prompt takes statements over several lines, shows the transaction, and survives errors', async (context) => {
  need(context, linux, tool('script'));
  const { db, open, prompt } = await withDatabase();
  const { types, sees, finished } = await open();
  await types('BEGIN;\r', prompt('=*'));
  await types('SELECT 40 -- then\r', prompt('-*'));
  await types("+ 2, 'a\r", prompt("'*"));
  await types("b';\r", '42 | a\\nb');
  await sees(prompt('=*'));
  await types(`${UP}\r`, '42 | a\\nb');
  await types('SELECT nope;\r', 'column "nope" does not exist');
  await sees(prompt('=!'));
  await types('ROLLBACK;\r', prompt());
  await types('INSERT INTO "Author"\r', prompt('-'));
  await types(`VALUES (1)${CTRL_C}`, prompt());
  await types('INSERT INTO "Author" VALUES (2)\r', prompt('-'));
  await types(CTRL_D, '');
  expect([(await finished).status, await db.rows('TABLE "Author"')]).toEqual([0, []]);
});

test('Ctrl-C cancels a statement and the rest of its line, and an ended session comes back', async (context) => {
  need(context, linux, tool('script'));
  const { db, open, prompt } = await withDatabase();
  const { types, sees } = await open();
  const shells = "FROM pg_stat_activity WHERE application_name = 'pgkit shell' AND datname = current_database()";
  await types('SELECT pg_sleep(100); INSERT INTO "Author" VALUES (1);\r', '\n');
  await until('the statement', async () => (await db.rows(`SELECT ${shells} AND wait_event = 'PgSleep'`)).length);
  await types(CTRL_C, 'canceling statement due to user request');
  await sees(prompt());
  const endSession = () => db.rows(`SELECT pg_terminate_backend(pid, 10000) ${shells}`);
  await endSession();
  await types('SELECT 6 * 7;\r', '42');
  await types('BEGIN;\r', prompt('=*'));
  await endSession();
  await types('INSERT INTO "Author" VALUES (2);\r', 'the statement was not run');
  expect(await db.rows('TABLE "Author"')).toEqual([]);
});

test('Tab completes names, and the history outlives the shell without its passwords', async (context) => {
  need(context, linux, tool('script'));
  const { project, open, prompt } = await withDatabase();
  const first = await open();
  // What follows Tab is typed only when the completion has come, as a person would.
  for (const [start, completed, rest, result] of [
    ['SELECT count(title) FROM bo', 'ok', ';', '(1 row)'],
    ['select * from aut', '"Author"', ';', 'id | fullName'],
    ['select 1 from "Author" a order by a.fu', 'a."fullName"', ';', '(0 rows)'],
    ['update book set tit', 'le', " = 'x';", 'UPDATE 0'],
    ['\\d other.t', 'itles', '', 'View "other.titles"'],
    ['\\tim', 'ing', '', 'Timing is on'],
  ] as const) {
    await first.types(start, start);
    await first.types('\t', completed);
    await first.types(`${rest}\r`, result);
    await first.sees(prompt());
  }
  await first.types('SELECT\r', prompt('-'));
  await first.types('6 * 7;\r', '42');
  await first.types("ALTER ROLE nobody_here PASSWORD 'hunter2';\r", 'does not exist');
  await first.sees(prompt());
  await first.types(CTRL_D, '');
  await first.finished;
  expect(project.read('.state/pgkit/shell-history')).toMatch(/\n\\timing\nSELECT 6 \* 7;\n$/);
  await (await open()).types(`${UP}\r`, '42');
});
