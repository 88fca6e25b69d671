import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { ADVISORY_LOCKS } from '../../lib/engine/advisory-locks.js';
import { dump, importDump, load, type TargetOptions } from '../../lib/index.js';
import { rowsOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { connect, serve } from '../support/server.js';

test('each command says what it waits for, once, and goes on when it is free', async () => {
  const { url, db } = await serve({}, 'CREATE TABLE t (a int); CREATE TABLE r AS SELECT 1 AS a');
  const holder = await connect(url, { application_name: 'holder' });
  await holder.query(
    `BEGIN; LOCK t; UPDATE r SET a = 2; SELECT pg_advisory_xact_lock(${ADVISORY_LOCKS.migrations.key})`,
  );
  const folder = tempFolder({ '1.sql': 'SELECT' });
  const commands: [string, (options: TargetOptions) => Promise<unknown>][] = [
    ['a lock on public.t', (options) => text(dump(options))],
    ['a lock on public.t', (options) => load({ name: 't', content: ['a\n1\n'] }, { ...options, table: 't' })],
    ['a lock on a row of public.r', (options) => rowsOf('UPDATE r SET a = 3', options)],
    [ADVISORY_LOCKS.migrations.name, (options) => importDump(folder, options)],
  ];
  const said = commands.map((): string[] => []);
  const running = commands.map(([, start], index) =>
    start({ ...db.target, onWarning: ({ message }) => said[index]!.push(message) }),
  );
  await expect.poll(() => said.every(({ length }) => length > 0), { timeout: 60_000 }).toBe(true);
  await holder.query('COMMIT');
  await Promise.all(running);
  for (const [index, [awaited]] of commands.entries())
    expect(said[index]).toEqual([expect.stringMatching(new RegExp(`^waiting for ${awaited}, behind .*holder`))]);
});

test('a statement that is only slow is not reported', async () => {
  const { db } = await serve();
  await db.import('SELECT pg_sleep(2.5)');
  expect(db.warnings).toEqual([]);
});
