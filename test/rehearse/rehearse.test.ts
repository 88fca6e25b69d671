import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { rehearse, rehearseImport, type ImportOptions, type Rehearsal } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { failureOf, keepBusy, newCluster, newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { projectOf } from '../support/migration-projects.js';
import { pgkit } from '../support/processes.js';
import { connect, serve } from '../support/server.js';
import { send, WireClient } from '../support/wire-client.js';

const SHOP = `
  CREATE TABLE customer (id int PRIMARY KEY, phone text, unused text);
  INSERT INTO customer VALUES (1, 'a'), (2, NULL), (3, 'c');
  CREATE TABLE purchase (customer int REFERENCES customer ON DELETE CASCADE); INSERT INTO purchase VALUES (1), (1), (2);
  CREATE TABLE empty (id int); CREATE TABLE schema_migrations AS SELECT 1 AS version;`;

/** A folder that no other test adds roles to, since a branch copies them all. */
const shop = (more = '') => newCluster(SHOP + more);
const rehearsed = (script: string, options: ImportOptions) =>
  rehearseImport({ name: 'm.sql', content: [script] }, options);
const losses = ({ statements }: Rehearsal) =>
  statements.flatMap((each) => each.losses.map((loss) => Object.values(loss).join(' ')));

test('what is lost is what the original held', async () => {
  const rehearsal = await rehearsed(
    `ALTER TABLE customer DROP unused, DROP phone, ADD fresh int DEFAULT 1; ALTER TABLE customer DROP fresh;
     DELETE FROM customer WHERE id = 1;
     INSERT INTO empty VALUES (1); TRUNCATE empty; DROP TABLE empty; TRUNCATE schema_migrations;
     CREATE TABLE new AS SELECT 1; DROP TABLE new;
     DO $$ BEGIN TRUNCATE purchase; INSERT INTO purchase VALUES (2); END $$;
     ALTER TABLE customer RENAME TO client; DROP TABLE client CASCADE;`,
    (await shop()).target,
  );
  expect(losses(rehearsal)).toEqual([
    'dropped column public.customer phone 2',
    'deleted public.customer 1',
    'deleted public.purchase 2',
    'truncated public.purchase 3',
    'dropped table public.customer 3',
  ]);
  expect(rehearsal.statements.flatMap(({ rewrites }) => rewrites)).toEqual([]);
});

test('a lock lasts as long as its transaction, and a rollback loses nothing', async () => {
  const { statements, difference } = await rehearsed(
    `BEGIN;
     ALTER TABLE customer ADD CONSTRAINT k CHECK (id > 0) NOT VALID;
     ALTER TABLE customer VALIDATE CONSTRAINT k;
     SELECT pg_sleep(0.2);
     COMMIT;
     CREATE INDEX CONCURRENTLY i ON purchase (customer);
     BEGIN; DELETE FROM purchase; ROLLBACK;`,
    (await shop()).target,
  );
  const lock = { table: 'public.customer', mode: 'ACCESS EXCLUSIVE', blocksReads: true, blocksWrites: true };
  const held = { ...lock, until: 'transaction', lastStatement: { file: 'm.sql', line: 4 } };
  expect(statements).toMatchObject([
    { file: 'm.sql', line: 2, locks: [held], scans: [], saferForms: [], findings: ['blocking-lock'] },
    {
      line: 3,
      locks: [],
      heldLocks: [held],
      saferForms: [expect.stringContaining('of its own')],
      findings: ['long-lock'],
    },
    { line: 6, locks: [{ blocksReads: false, blocksWrites: false, until: 'statement' }], heldLocks: [], findings: [] },
    { line: 7, losses: [{ rows: 3 }], isRolledBack: true, findings: [] },
  ]);
  expect(statements[0]!.locks[0]!.seconds).toBeGreaterThanOrEqual(0.2);
  expect(difference).toMatchObject({ objects: [{ name: 'k' }, { name: 'public.i' }], tables: [] });
});

test('the original, its roles and its clients are not touched, and the branch has them all', async () => {
  const db = await shop("CREATE ROLE app; GRANT SELECT ON customer TO app; ALTER DATABASE postgres SET app.mode = 'x'");
  await keepBusy(db.target);
  const before = await clusterState(db.target);
  const { error, statements, difference } = await rehearsed(
    `SELECT current_setting('app.mode'); DROP OWNED BY app; DROP ROLE app; GRANT SELECT ON empty TO reader;
     ALTER DATABASE postgres RESET app.mode; DROP TABLE purchase; CREATE DATABASE another;`,
    db.target,
  );
  expect(error).toBeUndefined();
  expect(statements).toContainEqual(
    expect.objectContaining({
      sql: 'GRANT SELECT ON empty TO reader',
      adaptations: [expect.objectContaining({ name: 'reader' })],
    }),
  );
  expect(difference.objects.map(({ action, name }) => `${action} ${name}`)).toEqual(
    expect.arrayContaining(['dropped to app', 'added to reader', 'dropped public.purchase']),
  );
  expect(await clusterState(db.target)).toEqual(before);
  expect(await db.value('SELECT count(*) FROM purchase')).toBe('3');
});

test("with a URL, the branch is a local copy, with the server's roles and the URL's schema", async () => {
  const role = uniqueName('idle');
  const { url, db } = await serve({}, `CREATE ROLE ${role}; CREATE SCHEMA shop; SET search_path = shop; ${SHOP}`);
  const script = `GRANT SELECT ON customer TO ${role}; DROP TABLE purchase`;
  const rehearsal = await rehearsed(script, { url: `${url}?schema=shop`, compat: 'strict' });
  expect(losses(rehearsal)).toEqual(['dropped table shop.purchase 3']);
  expect(await db.value('SELECT count(*) FROM shop.purchase')).toBe('3');
});

test('each migration has the transaction that its tool would give it', async () => {
  const folder = projectOf({
    '1_a.sql': '-- migrate:up\nALTER TABLE customer ADD a int;\nALTER TABLE purchase ADD b int;\n-- migrate:down\n',
    '2_b.sql':
      '-- migrate:up\nALTER TABLE empty ADD c int;\nCREATE INDEX CONCURRENTLY ON empty (c);\n-- migrate:down\n',
  });
  const { statements, error, difference } = await rehearseImport(
    folder,
    (await shop('DROP TABLE schema_migrations')).target,
  );
  expect(statements).toMatchObject([
    { line: 2, locks: [{ until: 'transaction', lastStatement: { line: 3 } }], isRolledBack: false },
    { line: 3, heldLocks: [{ table: 'public.customer' }] },
    { line: 2, heldLocks: [], isRolledBack: true },
    { line: 3, error: expect.stringContaining('cannot run inside a transaction block') },
  ]);
  expect(error).toMatchObject({ code: 'sql' });
  expect(
    difference.objects.filter(
      ({ action, within }) => action === 'added' && within[0]?.name !== 'public.schema_migrations' && within.length > 0,
    ),
  ).toMatchObject([{ name: 'a' }, { name: 'b' }]);
});

test("a client's messages get the replies that a plain server gives", async () => {
  const copyData = [send.raw('d', Buffer.from('7\n')), send.raw('c')];
  const steps: [Buffer | Buffer[], string?][] = [
    [send.query("SELECT 'é'; LOCK customer; SELECT nope")],
    [send.query('LOCK customer')],
    [send.query('SELECT 1; CREATE INDEX CONCURRENTLY ON empty (id)')],
    [[send.extended('CREATE INDEX CONCURRENTLY ON empty (id)'), send.sync()]],
    [[send.extended('DELETE FROM purchase'), send.extended('SELECT 1/0'), send.extended('SELECT 2'), send.sync()]],
    [send.query('BEGIN; ALTER TABLE empty ADD a int; SELECT 1/0')],
    [send.query('SELECT 1')],
    [send.query('ROLLBACK; SELECT count(*) FROM purchase')],
    [[send.parse('SELECT generate_series(1, 3)'), send.bind(), send.execute(2), send.execute(2), send.sync()]],
    [send.query('COPY empty FROM STDIN'), 'G'],
    [copyData],
    [[send.extended('COPY empty FROM STDIN'), send.sync()], 'G'],
    [[...copyData, send.sync()]],
    [
      send.query(
        'BEGIN ISOLATION LEVEL SERIALIZABLE READ ONLY; SET ROLE pg_read_all_data; COPY empty TO STDOUT; SELECT 1',
      ),
    ],
    [send.query('')],
  ];
  const play = async (url: string) => {
    const client = await WireClient.logIn(Number(new URL(url).port), new URL(url).pathname.slice(1));
    const replies = [];
    for (const [messages, last] of steps) replies.push(await client.ask(messages, last));
    return replies;
  };
  let replies;
  const { statements } = await rehearse(async (url) => (replies = await play(url)), {
    ...(await shop()).target,
    auth: 'trust',
  });
  expect(replies).toEqual(await play((await serve({ auth: 'trust' }, SHOP)).url));
  expect(statements.filter(({ locks }) => locks.length > 0)).toMatchObject([
    { sql: 'LOCK customer', locks: [{ until: 'transaction' }] },
    { locks: [{ mode: 'SHARE UPDATE EXCLUSIVE' }] },
    { sql: 'DELETE FROM purchase', isRolledBack: true },
    { sql: 'ALTER TABLE empty ADD a int', isRolledBack: true },
  ]);
});

test('work that throws still gets its report, and other databases are not watched', async () => {
  const failure = new Error('halfway');
  const work = async (url: string) => {
    await (await connect(url)).query('CREATE DATABASE shadow');
    await (await connect(url, { database: 'shadow' })).query('CREATE TABLE t (); DROP TABLE t');
    await (await connect(url)).query('TRUNCATE purchase');
    throw failure;
  };
  const rehearsal = await rehearse(work, (await shop()).target);
  expect([rehearsal.error, losses(rehearsal)]).toEqual([failure, ['truncated public.purchase 3']]);
});

test('the command reports, and --fail-on makes it a check', async () => {
  const { flags } = await shop();
  const cwd = projectOf({
    'm.sql': 'ALTER TABLE purchase ALTER customer TYPE bigint;\n',
    'bad.sql': 'DROP TABLE nope;',
  });
  const importing = (...more: string[]) => pgkit(['import', '--rehearse', ...flags, ...more], { cwd });
  const passed = await importing('m.sql', '--fail-on', 'data-loss');
  expect(passed.status).toBe(0);
  for (const part of ['this machine and this copy', 'm.sql:1', 'public.purchase, 3 rows', 'type: integer → bigint'])
    expect(passed.stdout).toContain(part);
  expect(await importing('m.sql', '--fail-on', 'data-loss,rewrite', '--format', 'markdown')).toMatchObject({
    status: 4,
    stdout: expect.stringContaining('- **rewrites**: `public.purchase`, 3 rows'),
    stderr: expect.stringContaining('names: rewrite.'),
  });
  expect(await importing('bad.sql')).toMatchObject({ status: 1, stderr: expect.stringContaining('at bad.sql:1') });
  const child = await pgkit([
    'run',
    '--rehearse',
    '--format',
    'json',
    ...flags,
    '--',
    'sh',
    '-c',
    'echo noise; exit 7',
  ]);
  expect([child.status, JSON.parse(child.stdout).error]).toEqual([7, 'sh exited with 7']);
});

test('a wrong call does nothing, least of all for real', async () => {
  const [db, cwd] = [await newDatabase(SHOP), projectOf({ 'm.sql': 'DROP TABLE purchase' })];
  for (const wrong of [
    ['--fail-on', 'rewrite'],
    ['--rehearse', '--fail-on', 'locks'],
    ['--rehearse', '--replace'],
  ])
    expect((await pgkit(['import', 'm.sql', ...db.flags, ...wrong], { cwd })).status).toBe(2);
  expect(await db.value('SELECT count(*) FROM purchase')).toBe('3');
});

test('without a data folder the branch is empty, and none is made; a misspelt database is an error', async () => {
  const dataDir = path.join(tempFolder(), 'absent');
  const { difference, tablesBefore } = await rehearsed('CREATE TABLE t ()', { dataDir });
  expect([difference.objects.length, tablesBefore, fs.existsSync(dataDir)]).toEqual([1, 0, false]);
  const failure = await failureOf(rehearsed('SELECT', { ...(await shop()).target, database: 'typo' }));
  expect(failure.message).toContain('there is no database typo');
});

test('the variables that name a database lead to the branch, and a check that saw nothing fails', async () => {
  const cwd = projectOf({
    '.env': `DATABASE_URL=postgres://u:p@real/db?schema=shop&sslmode=require
      DIRECT_URL="postgresql+asyncpg://real/db"
      OTHER_URL=postgres://real/other
      SHADOW_DATABASE_URL=postgres://real/shadow`,
  });
  const names = 'DATABASE_URL DIRECT_URL OTHER_URL SHADOW_DATABASE_URL FLYWAY_URL DB_HOST DB_PORT'.split(' ');
  const script = `echo ${names.map((name) => `"$${name}"`).join('\\|')} | sed "s/$PGPORT/PORT/g"`;
  const flags = ['--rehearse', '--memory', '--password', 'pw', '--fail-on', 'rewrite'];
  const { status, stdout } = await pgkit(['run', ...flags, '--', 'sh', '-c', script], {
    cwd,
    env: { FLYWAY_URL: 'jdbc:postgresql://real/db?user=u', DB_HOST: 'real' },
  });
  expect(stdout.split('\n')[0]!.split('|')).toEqual([
    'postgres://postgres:pw@127.0.0.1:PORT/postgres?schema=shop',
    'postgresql+asyncpg://postgres:pw@127.0.0.1:PORT/postgres',
    'postgres://postgres:pw@127.0.0.1:PORT/other',
    '',
    'jdbc:postgresql://127.0.0.1:PORT/postgres?user=postgres&password=pw',
    '127.0.0.1',
    'PORT',
  ]);
  expect([status, stdout]).toEqual([1, expect.stringContaining('NOTHING CONNECTED')]);
});

test('a loss is held against the diff, so that none is invented or missed', async () => {
  const db = await shop(`CREATE FUNCTION purge() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN DELETE FROM purchase; RETURN NULL; END';
    CREATE TRIGGER purge AFTER INSERT ON empty EXECUTE FUNCTION purge()`);
  const lostBy = async (script: string) =>
    (await rehearsed(script, db.target)).statements.flatMap(({ sql, findings }) =>
      findings.includes('data-loss') ? sql : [],
    );
  expect(await lostBy('INSERT INTO customer VALUES (9); DELETE FROM customer WHERE id = 9')).toEqual([]);
  expect(await lostBy('INSERT INTO empty VALUES (1)')).toEqual(['INSERT INTO empty VALUES (1)']);
  expect(await lostBy('DO $$ BEGIN DELETE FROM purchase; COMMIT; PERFORM 1 / 0; END $$')).toEqual(['']);
});

test('the safer form fits a partitioned table, and is given only for what did the harm', async () => {
  const parted = 'CREATE TABLE p (id int) PARTITION BY LIST (id); CREATE TABLE rest PARTITION OF p DEFAULT';
  const { statements } = await rehearsed(
    `ALTER TABLE p ADD UNIQUE (id); CREATE INDEX ON p (id); ALTER TABLE p ADD FOREIGN KEY (id) REFERENCES customer;
     ALTER TABLE empty ALTER id TYPE bigint, ADD plain int; ALTER TABLE customer ADD n serial, ALTER id SET NOT NULL;
     ALTER TABLE purchase ALTER customer SET NOT NULL; ALTER TABLE purchase DROP CONSTRAINT nope;`,
    (await shop(parted)).target,
  );
  const starts = ['on each partition', 'create the index ON ONLY', 'add the constraint NOT VALID', 'add a column of'];
  expect(statements.slice(0, 4).map(({ saferForms }) => saferForms)).toEqual(
    starts.map((start) => [expect.stringContaining(start)]),
  );
  expect(statements[4]!.saferForms[0]).toContain('without its values');
  expect(statements[5]!.saferForms).toEqual([expect.stringContaining('CHECK (column IS NOT NULL)')]);
  expect(statements[6]).toMatchObject({ error: expect.stringContaining('nope'), adaptations: [] });
});

test("Drizzle's pending migrations share a transaction", async () => {
  const entries = ['a', 'b'].map((tag, index) => ({ tag, when: index + 1 }));
  const folder = projectOf({
    'meta/_journal.json': JSON.stringify({ entries }),
    'a.sql': 'ALTER TABLE customer ADD a int;',
    'b.sql': 'UPDATE purchase SET customer = 1;',
  });
  const { statements, error, difference } = await rehearseImport(folder, (await shop()).target);
  expect(error).toBeUndefined();
  expect(statements.map(({ findings }) => findings)).toEqual([['blocking-lock'], ['long-lock']]);
  expect(difference.tables).toContainEqual(
    expect.objectContaining({ table: 'drizzle.__drizzle_migrations', added: 2 }),
  );
});
