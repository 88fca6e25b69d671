import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PgkitError } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { seeded } from '../support/property.js';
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
