import { expect, inject, onTestFinished, test } from 'vitest';
import { judge, runImport, runPsql, type Outcome, type Verdict, type Way } from '../support/as-psql/outcomes.js';
import { ScratchDatabase } from '../support/as-psql/scratch-database.js';
import { randomScript, statementsOf, textOf, type Script } from '../support/as-psql/scripts.js';
import { shrink } from '../support/as-psql/shrink.js';
import { seeded } from '../support/property.js';
import { need, tool } from '../support/requirements.js';

const { seed, numRuns } = seeded(14);
const scripts = Array.from({ length: numRuns }, (_, index) => randomScript(seed + index));
const timeout = 300_000 + numRuns * 10_000;
const SHRINKING_MS = 60_000;

/** Both tests are judged by the same runs of psql. */
const byPsql = new Map<Script, Outcome>();

async function compareAll(wayFor: (script: Script) => Way) {
  const db = new ScratchDatabase(inject('sharedDataDir'));
  onTestFinished(() => db.drop());
  const compare = async (script: Script) => {
    const psql = byPsql.get(script) ?? (await runPsql(script, db));
    byPsql.set(script, psql);
    const pgkit = await runImport(script, db, wayFor(script));
    return { ...judge(psql, pgkit, wayFor(script)), psql, pgkit };
  };
  const results = [];
  for (const script of scripts) {
    const result = await compare(script);
    if (result.kind === 'wrong') {
      const small = await shrink(script, async (fewer) => (await compare(fewer)).kind === 'wrong', SHRINKING_MS);
      const again = await compare(small);
      expect.fail(
        again.kind === 'wrong' ? report(small, wayFor(small), again) : report(script, wayFor(script), result),
      );
    }
    results.push(result);
  }
  return results;
}

function report(script: Script, way: Way, { reasons }: Verdict): string {
  return [
    `PROPERTY_SEED=${script.seed}, imported ${way} with onError: '${script.onError}'`,
    ...reasons,
    `-- The script:\n${textOf(statementsOf(script))}`,
    script.objectsExist ? `-- In the database before it:\n${textOf(script.objects)}` : '',
  ].join('\n');
}

test('undone by journal, random scripts leave the same data as under psql', { timeout }, async (context) => {
  need(context, tool('psql'));
  const results = await compareAll(() => 'alone');
  // The comparison means something only if scripts both fail and succeed, and the fast path comes up.
  const stopped = results.filter(({ psql }) => psql.failure).length;
  expect(stopped).toBeGreaterThan(0);
  expect(stopped).toBeLessThan(numRuns / 2);
  expect(results.some(({ pgkit }) => pgkit.templatedRows > 0)).toBe(true);
});

test('undone by one transaction, they leave the same data or pgkit says so', { timeout }, async (context) => {
  need(context, tool('psql'));
  const results = await compareAll((script) => (script.seed % 2 ? 'by URL' : 'beside a client'));
  // A warning for every script would pass too.
  const silentlyEqual = results.filter(({ kind }) => kind === 'equal');
  expect(silentlyEqual.length).toBeGreaterThanOrEqual(numRuns / 5);
  expect(silentlyEqual.some(({ psql }) => !psql.failure)).toBe(true);
});
