import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { rehearse, rehearseImport, type ImportOptions, type Rehearsal } from '../../lib/index.js';
import { clusterState } from '../support/cluster-state.js';
import { keepBusy, newCluster, newDatabase } from '../support/database.js';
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

test('with a URL, the branch is a local copy', async () => {
  const { url, db } = await serve({}, SHOP);
  expect(losses(await rehearsed('DROP TABLE purchase', { url }))).toEqual(['dropped table public.purchase 3']);
  expect(await db.value('SELECT count(*) FROM purchase')).toBe('3');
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

test('without a data folder the branch is empty, and none is made', async () => {
  const [dataDir, warnings] = [path.join(tempFolder(), 'absent'), [] as string[]];
  const { difference } = await rehearsed('CREATE TABLE t ()', {
    dataDir,
    onWarning: ({ message }) => warnings.push(message),
  });
  expect([difference.objects.length, warnings, fs.existsSync(dataDir)]).toEqual([
    1,
    [expect.stringContaining('no tables')],
    false,
  ]);
});

test('each variable with a URL leads to the branch, and a command that stays away is pointed out', async () => {
  const cwd = projectOf({ '.env': 'DIRECT_URL="postgresql://real/db"\nSHADOW_DATABASE_URL=postgres://real/shadow\n' });
  const script = 'printf "%s\\n" "$DATABASE_URL" "$DIRECT_URL" "$POSTGRES_URL" "$SHADOW_DATABASE_URL"';
  const { stdout, stderr } = await pgkit(['run', '--rehearse', '--memory', '--', 'sh', '-c', script], {
    cwd,
    env: { POSTGRES_URL: 'postgres://real/db' },
  });
  const [url, ...others] = stdout.split('\n').slice(0, 4);
  expect(others).toEqual([url, url, '']);
  expect(stderr).toContain('nothing connected to the branch');
});
