import fc from 'fast-check';
import type pg from 'pg';
import { expect, test } from 'vitest';
import { PgkitError } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { seeded } from '../support/property.js';
import { connect, serve } from '../support/server.js';
import { lines } from '../support/sql-text.js';
import { oneTableScripts, STATE, twoTableScripts } from './scripts.js';

test.for([
  ['one table', oneTableScripts, {}, 70],
  ['tables in turn', twoTableScripts, { compat: 'strict' }, 60],
] as const)(
  'random INSERTs into %s have the same outcome with and without the templater',
  { timeout: 3_600_000 },
  async ([, scripts, options, runs]) => {
    const db = await newDatabase();
    const seen = { templated: 0, failed: 0 };
    const describeError = ({ message, detail, location, server }: PgkitError) => ({
      message,
      detail,
      location,
      code: server?.code,
    });
    const outcome = async (script: string, onError: 'stop' | 'continue', templater: boolean) => {
      try {
        const { rows, templatedRows, failures } = await db.import(script, { ...options, onError, templater });
        if (templatedRows > 0) seen.templated++;
        if (templater && failures.length > 0) seen.failed++;
        if (!templater) expect(templatedRows).toBe(0);
        return { rows, failures: failures.map(({ error }) => describeError(error)), state: await db.rows(STATE) };
      } catch (error) {
        if (!(error instanceof PgkitError && error.code === 'sql' && error.location)) throw error;
        if (templater) seen.failed++;
        return describeError(error);
      }
    };
    await fc.assert(
      fc.asyncProperty(scripts, fc.constantFrom('stop', 'continue'), async (script, onError) => {
        expect(await outcome(script, onError, true), script).toEqual(await outcome(script, onError, false));
      }),
      { ...seeded(runs), endOnFailure: true },
    );
    // The comparison means something only if the fast path and failures both came up often.
    expect(Math.min(seen.templated, seen.failed)).toBeGreaterThan(runs / 8);
  },
);

/** The server prepares only in a long run of INSERTs that fit no batch. */
const PADDING = `CREATE TABLE padding (n int); ${lines(1000, () => 'INSERT INTO padding VALUES ((SELECT 1));')}`;

test('random INSERTs through the server have the same outcome with and without the templater', async () => {
  const servers = await Promise.all([true, false].map((templater) => serve({ templater })));
  let failed = 0;
  const outcome = async (url: string, script: string) => {
    const client = await connect(url);
    const start = script.search(/^INSERT INTO [tu] /m);
    const [setup, inserts] = [script.slice(0, start), script.slice(start)];
    await client.query(setup.replace('SET ROLE', 'GRANT CREATE ON SCHEMA public TO PUBLIC; SET ROLE'));
    const result = await client.query(PADDING + inserts).then(
      (results) => [results].flat().map(({ rowCount, rows }) => [rowCount, rows]),
      (error: unknown) => {
        const { code, message, position, where } = error as pg.DatabaseError;
        failed++;
        return { code, message, position, where };
      },
    );
    await client.query('ROLLBACK; RESET ROLE');
    const { rows } = await client.query({ text: STATE, rowMode: 'array' });
    await client.end();
    // The server does not give back what a failed batch has drawn from a sequence.
    return [result, Array.isArray(result) ? rows[0] : rows[0]!.slice(0, 2)];
  };
  const runs = 40;
  await fc.assert(
    fc.asyncProperty(fc.oneof({ arbitrary: oneTableScripts, weight: 3 }, twoTableScripts), async (script) => {
      // It gives the step of the string that is running.
      fc.pre(!script.includes('current_query'));
      const [fast, plain] = await Promise.all(servers.map(({ url }) => outcome(url, script)));
      expect(fast, script).toEqual(plain);
    }),
    { ...seeded(runs), endOnFailure: true },
  );
  expect(failed).toBeGreaterThan(runs / 8);
}, 3_600_000);
