import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { ScratchDatabase } from '../support/as-psql/scratch-database.js';
import { newDatabase, using } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const LOG = 'CREATE TABLE log (id serial, note text); GRANT ALL ON log, log_id_seq TO PUBLIC;';
const MOOD = "CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t (a mood);";
const ROWS = "SELECT string_agg(concat(id, ':', note), ' ' ORDER BY id) FROM log";
const note = (value: string) => `INSERT INTO log (note) VALUES (${value});`;

/** By URL, an import is always one transaction. */
async function byUrl(setup: string) {
  const scratch = new ScratchDatabase(inject('sharedDataDir'));
  onTestFinished(() => scratch.drop());
  await scratch.reset(setup);
  const db = using({ url: scratch.url });
  const differences = () => db.warnings.map(({ message }) => message).filter((text) => text.includes('may differ'));
  return { ...db, differences };
}

describe.for([
  ['by journal', newDatabase],
  ['by one transaction', byUrl],
] as const)('undone %s', ([, open]) => {
  test('AND CHAIN outside a transaction is an error', async () => {
    const db = await open(LOG);
    expect((await db.importFailure('COMMIT AND CHAIN;')).server?.code).toBe('25P01');
  });

  test.for([
    ['BEGIN READ ONLY; ROLLBACK AND CHAIN', null],
    ['BEGIN; SAVEPOINT a; SET TRANSACTION READ ONLY; COMMIT AND CHAIN', null],
    ['BEGIN; SAVEPOINT a; SET TRANSACTION READ ONLY; ROLLBACK AND CHAIN', '1:kept'],
    ['BEGIN READ ONLY; SELECT 1 / 0; ROLLBACK AND CHAIN', '1:kept'],
    ['BEGIN READ ONLY; COMMIT AND CHAIN; SELECT 1 / 0; ROLLBACK AND CHAIN', null],
  ])('the next block is read-only or not, as in PostgreSQL, after %s', async ([script, rows]) => {
    const db = await open(LOG);
    await db.import(`${script}; ${note("'kept'")} COMMIT;`, { onError: 'continue' });
    expect(await db.value(ROWS)).toBe(rows);
  });

  test('a COMMIT AND CHAIN that fails begins no block', async () => {
    const db = await open(`${LOG} CREATE TABLE t (a int UNIQUE INITIALLY DEFERRED)`);
    const script = `BEGIN; INSERT INTO t VALUES (1), (1); COMMIT AND CHAIN; ${note("'kept'")} ROLLBACK;`;
    await db.import(script, { onError: 'continue' });
    expect(await db.value(ROWS)).toBe('1:kept');
  });

  test('the search for the row that failed draws nothing from a sequence', async () => {
    const db = await open(`${LOG} ALTER TABLE log ADD CHECK (note <> 'bad')`);
    const script = `${note("'a'),\n('bad'),\n('c'")} ${note("'d'")}`;
    const { failures } = await db.import(script, { onError: 'continue' });
    expect([failures[0]?.error.location?.line, await db.value(ROWS)]).toEqual([2, '3:d']);
  });

  const badge = "CREATE TABLE badge (n int, who text DEFAULT set_config('app.who', 'me', true));";
  test.for([
    ['was there', badge, ''],
    ['the script makes', '', badge],
  ] as const)('a local setting ends with its INSERT when a default that %s sets it', async ([, setup, script]) => {
    const db = await open(LOG + setup);
    await db.import(`${script} INSERT INTO badge VALUES (1); ${note("current_setting('app.who')")}`);
    expect(await db.value(ROWS)).toBe('1:');
  });
});

test('a cursor that a function opens ends with its transaction', async () => {
  const db = await byUrl(`${LOG}
    CREATE FUNCTION open_as(c refcursor) RETURNS void LANGUAGE plpgsql AS 'BEGIN OPEN c FOR SELECT 1; END'`);
  await db.import(`
    DECLARE held CURSOR WITH HOLD FOR SELECT 1; SELECT open_as('c'); BEGIN; SELECT open_as('c'); COMMIT;
    ${note("(SELECT string_agg(name, '') FROM pg_cursors)")}`);
  expect(await db.value(ROWS)).toBe('1:held');
});

test('a failed import leaves a sequence as it was, though it drew as another role', async () => {
  const db = await byUrl(LOG);
  const script = `GRANT USAGE ON SCHEMA public TO PUBLIC; SET ROLE pg_monitor; ${note('current_user')}`;
  await db.importFailure(`${script} SELECT 1 / 0;`);
  await db.import(script);
  expect(await db.value(ROWS)).toBe('1:pg_monitor');
});

test('values that were drawn in a transaction stay drawn after its rollback', async () => {
  const db = await byUrl(LOG);
  await db.import(`${note("'a'")} ${`BEGIN; ${note("'lost'")} ROLLBACK;`.repeat(2)} ${note("'b'")}`);
  expect([await db.value(ROWS), db.differences()]).toEqual(['1:a 4:b', []]);
});

test.for([
  ['a rollback gives back the first values drawn', `BEGIN; ${note('1')} ROLLBACK;`, 'given again'],
  [
    'a rollback to a savepoint gives them back',
    `BEGIN; SAVEPOINT a; ${note('1')} ROLLBACK TO a; COMMIT;`,
    'given again',
  ],
  ['a SET is put together from pieces', "DO $$ BEGIN EXECUTE 'SET ' || 'LOCAL app.who = me'; END $$;", 'may last'],
  ['code that commits is run twice', `DO $$ BEGIN ${note('1')} COMMIT; END $$;`, 'both times'],
  [
    'a new enum value splits a block',
    "ALTER TYPE mood ADD VALUE 'ok'; BEGIN; SET LOCAL app.who = me; INSERT INTO t VALUES ('ok'); COMMIT;",
    'two parts',
  ],
  [
    'two blocks of INSERTs share a now()',
    `BEGIN; ${lines(20, () => 'INSERT INTO tick VALUES (1);')} COMMIT;`.repeat(2),
    'now()',
  ],
] as const)('there is a warning when %s', async ([, script, words]) => {
  const db = await byUrl(`${LOG} ${MOOD} CREATE TABLE tick (n int, at timestamptz DEFAULT now())`);
  await db.import(script);
  expect(db.differences()).toEqual([expect.stringContaining(words)]);
});

test('a rollback that drew nothing is no cause for a warning', async () => {
  const db = await byUrl(LOG);
  await db.import('BEGIN; SELECT 1; ROLLBACK;');
  expect(db.differences()).toEqual([]);
});

test('a block can be rolled back when the commit for an enum came before its first statement', async () => {
  const db = await byUrl(MOOD);
  await db.import("ALTER TYPE mood ADD VALUE 'ok'; BEGIN; INSERT INTO t VALUES ('ok'); ROLLBACK;");
  expect([await db.value('SELECT count(*) FROM t'), db.differences()]).toEqual(['0', []]);
});

test('a savepoint that the commit for an enum has ended can be released, but not rolled back to', async () => {
  const db = await byUrl(MOOD);
  const script = (value: string, end: string) =>
    `ALTER TYPE mood ADD VALUE '${value}'; BEGIN; SAVEPOINT a; INSERT INTO t VALUES ('${value}'); ${end} a; COMMIT;`;
  await db.import(script('ok', 'RELEASE'));
  expect((await db.importFailure(script('glad', 'ROLLBACK TO'))).code).toBe('refused');
});
