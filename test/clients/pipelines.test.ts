import { expect, test } from 'vitest';
import { lines } from '../support/sql-text.js';
import { send, WireClient } from '../support/wire-client.js';
import { pgkitServe } from './serve-command.js';

/** Messages to send, and the type and number of the reply to wait for. */
type Step = [messages: Buffer[], last?: string, count?: number];

const good = send.extended('SELECT 1');
const bad = send.extended('SELECT 1/0');
const copy = send.extended('COPY t FROM STDIN');
const copyData = (text: string) => send.raw('d', Buffer.from(text));
const query = send.query('SELECT 2');
const sync = send.sync();

const BATCHES: Record<string, Step[]> = {
  'a query behind a step that fails': [[[good, bad, query, query, sync]]],
  'a query sent once the error is known': [[[bad], 'E'], [[query, sync]]],
  'a query before the error and a Sync after it': [[[bad, query], 'E'], [[query, good, sync]]],
  'a function call behind a step that fails': [[[bad, send.raw('F', 89, Buffer.alloc(6)), sync]]],
  'a query behind a Close that fails': [[[send.raw('C', 'Xs'), query, sync]]],
  'a query that fails behind steps that do not': [
    [[good, send.describe('S'), send.extended(''), send.raw('C', 'Ss'), send.query('SELECT 1/0'), sync], 'Z', 2],
  ],
  'a query that fails behind a suspended portal': [
    [[send.parse('VALUES (1), (2)'), send.bind(), send.execute(1), send.query('SELECT 1/0'), sync], 'Z', 2],
  ],
  'a failed batch between two others': [[[good, sync, bad, query, sync, query, good, sync], 'Z', 4]],
  'a query behind a COPY that fails': [[[copy, sync], 'G'], [[copyData('x\n'), send.raw('c'), query, sync]]],
  'a COPY that fails and is never ended': [[[copy, sync], 'G'], [[copyData('x\n'), sync]]],
  'a COPY sent whole, and a failed batch behind it': [
    [[copy, sync, copyData('1\n'), send.raw('c'), sync, bad, query, sync], 'Z', 2],
  ],
};

test.for(Object.keys(BATCHES))('the relay keeps step after %s', async (name) => {
  const server = await pgkitServe('--compat', 'permissive', '--auth', 'trust');
  await server.db.rows('CREATE TABLE t (a int)');
  const wire = await WireClient.logIn(server.port, server.database);
  for (const [messages, last, count] of BATCHES[name]!) await wire.ask(messages, last, count);

  // An error's position is mapped back with the record of its own query, and only an idle session is templated.
  const repaired = 'GRANT SELECT ON t TO pg_monitor; SELECT nope';
  const [, error] = await wire.ask(send.query(repaired));
  expect(error).toContain(` P:${repaired.indexOf('nope') + 1} `);
  await wire.ask(send.query(lines(80, (n) => `INSERT INTO t VALUES (${n});`)));
  await expect
    .poll(server.events, { timeout: 30_000 })
    .toContainEqual(expect.objectContaining({ kind: 'templated', rows: 80 }));
});
