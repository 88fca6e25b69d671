import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';
import { literalsFor, TYPES } from './literals.js';
import { PRELUDE } from './scripts.js';

const CASES = TYPES.flatMap((type) =>
  [...new Set([false, true].flatMap((isComputed) => literalsFor(type, isComputed).flat()))].map((literal) => ({
    type,
    literal,
  })),
).filter(({ literal }) => !/nextval|seen|SELECT/.test(literal));

const SETUP = `${PRELUDE} CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';`;

/** Each literal gets a table of its own, whose distinct values go to the log. */
const script = (cases: typeof CASES, fill: (literal: string) => string) =>
  SETUP +
  cases
    .map(
      ({ type, literal }, number) => `
        CREATE TABLE c (v ${type}); ${fill(literal)}
        INSERT INTO log SELECT concat_ws(' ', ${number}, count(*), string_agg(DISTINCT c::text, ',')) FROM c;
        ALTER TABLE c RENAME TO c${number};`,
    )
    .join('');

test(
  'every literal is stored alike from a batch, a prepared statement and its own INSERT',
  { timeout: 600_000 },
  async () => {
    const db = await newDatabase();
    const outcome = async (cases: typeof CASES, fill: (literal: string) => string, templater: boolean) => {
      const onError = cases === CASES ? 'continue' : 'stop';
      const { templatedRows, failureCount } = await db.import(script(cases, fill), { templater, onError });
      const entries = (await db.rows('TABLE log')).map(([entry]) => String(entry));
      return {
        templatedRows,
        failureCount,
        entries: entries.map((entry) => [cases[parseInt(entry)]!, entry] as const),
      };
    };
    // Long enough to be worth a look at the table, however many before it were not.
    const batch = (literal: string) => `INSERT INTO c VALUES ${`(${literal}),`.padEnd(64).repeat(299)}(${literal});`;
    const [fast, slow] = [await outcome(CASES, batch, true), await outcome(CASES, batch, false)];
    expect({ ...fast, templatedRows: 0 }).toEqual(slow);
    const valid = slow.entries.filter(([, entry]) => entry.split(' ')[1] === '300').map(([each]) => each);
    expect(fast.templatedRows / 300).toBeGreaterThan(0.8 * valid.length);

    // The trigger rules batches out.
    const singles = (literal: string) => `CREATE TRIGGER keep AFTER INSERT ON c EXECUTE FUNCTION keep();
    ${lines(27, () => `INSERT INTO c VALUES (${literal});`)}`;
    expect(await outcome(valid, singles, true)).toEqual(await outcome(valid, singles, false));
  },
);
