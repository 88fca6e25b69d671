import { expect, test } from 'vitest';
import type { Kind } from '../../lib/dump/model.js';
import { KIND_ORDER } from '../../lib/dump/order.js';
import { planDump } from '../../lib/dump/plan.js';
import { openEngine } from '../../lib/engine/open-engine.js';
import type { DumpOptions } from '../../lib/index.js';
import { rowsOf } from '../support/database.js';
import { databasesByVersion, dumped, PG_DUMP_18, psql, stateOf } from '../support/dump-judge.js';
import { run } from '../support/processes.js';
import { seeded } from '../support/property.js';
import { randomSchema } from '../support/random-schema.js';
import { corpus, linux, need, otherServers, tool } from '../support/requirements.js';

const RUNS = { 12: 2, 13: 1, 14: 1, 15: 3, 16: 1, 17: 1, 18: 4 };
/** These come only from stand-ins and from Citus, whose own tests cover them. */
const NOT_IN_PLAIN_POSTGRESQL: Kind[] = ['kept-call', 'distribution'];

const newDatabase = databasesByVersion();
const kindsSeen = new Set<Kind>();

async function noteKinds(url: string): Promise<void> {
  const engine = await openEngine({ url });
  const connection = await engine.connectOwn();
  const { objects } = await planDump(connection, {}).finally(() => connection.close());
  for (const { kind } of objects) kindsSeen.add(kind);
}

/** Oldest first, so that each is refreshed after those that it reads. */
const REFRESH_ALL = `DO $$ DECLARE view regclass; BEGIN
  FOR view IN SELECT oid FROM pg_class WHERE relkind = 'm' ORDER BY oid LOOP
    EXECUTE format('REFRESH MATERIALIZED VIEW %s', view);
  END LOOP; END $$`;

const cases = Object.entries(RUNS).flatMap(([major, runs]) => {
  const { seed, numRuns } = seeded(runs);
  return Array.from({ length: numRuns }, (_, index) => [Number(major), seed + 1000 * Number(major) + index] as const);
});

test.for(cases)(
  'from %i, seed %i: the whole, also over itself, and the two halves give the original',
  async ([major, seed], context) => {
    need(context, linux, otherServers, corpus, tool('psql'));
    const url = await newDatabase(major);
    await run('psql', ['-X', '-q', url], { input: `SET synchronous_commit = off; ${randomSchema(seed)}` });
    await rowsOf(REFRESH_ALL, { url });
    const original = await stateOf(url, PG_DUMP_18);
    await noteKinds(url);

    const warnings: string[] = [];
    const options: DumpOptions = {
      url,
      format: seed % 2 ? 'copy' : 'inserts',
      onWarning: ({ message }) => warnings.push(message),
    };
    const whole = await newDatabase(major);
    await psql(whole, await dumped(options));
    expect(await stateOf(whole, PG_DUMP_18)).toEqual(original);

    await psql(whole, await dumped({ ...options, clean: true }));
    // Before 15, the grants on the schema public come out in another order the second time.
    if (major >= 15) expect(await stateOf(whole, PG_DUMP_18)).toEqual(original);

    const halves = [await dumped({ ...options, schemaOnly: true }), await dumped({ ...options, dataOnly: true })];
    const joined = await newDatabase(major);
    await psql(joined, halves[0]!);
    if (warnings.some((message) => message.startsWith('rows break'))) {
      await expect(psql(joined, halves[1]!)).rejects.toThrow('violates');
      return;
    }
    await psql(joined, halves[1]!);
    expect(await stateOf(joined, PG_DUMP_18)).toEqual(original);
  },
);

test('those schemas had every kind of object', (context) => {
  need(context, linux, otherServers, corpus, tool('psql'));
  expect(KIND_ORDER.filter((kind) => !kindsSeen.has(kind) && !NOT_IN_PLAIN_POSTGRESQL.includes(kind))).toEqual([]);
});
