import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { diff } from '../../lib/index.js';
import { databasesByVersion, dumped, PG_DUMP_18, psql, stateOf } from '../support/dump-judge.js';
import { run } from '../support/processes.js';
import { seeded } from '../support/property.js';
import { randomHistory } from '../support/random-schema.js';
import { corpus, linux, need, otherServers, tool } from '../support/requirements.js';

const CHANGES = 24;
const databaseOn = databasesByVersion();
const play = (url: string, input: string) => run('psql', ['-X', '-q', url], { input });
const found = async (from: string, to: string) => {
  const { objects, tables } = await diff(from, to);
  return [...objects, ...tables];
};

const { seed, numRuns } = seeded(2);
const seeds = Array.from({ length: numRuns }, (_, index) => seed + index);

test.for(seeds)('seed %i: a change is reported just when pg_dump or the rows show one', async (each, context) => {
  need(context, linux, otherServers, corpus, tool('psql'));
  const { schema, changes } = randomHistory(each, CHANGES);
  const [behind, ahead] = [await databaseOn(18), await databaseOn(18)];
  for (const url of [behind, ahead]) await play(url, schema);
  let [state, reported] = [await stateOf(ahead, PG_DUMP_18), 0];
  for (const change of changes) {
    await play(ahead, change);
    const [next, differences] = await Promise.all([stateOf(ahead, PG_DUMP_18), found(behind, ahead)]);
    if (isDeepStrictEqual(next, state)) expect(differences, change).toEqual([]);
    else expect(differences, change).not.toEqual([]);
    reported += Number(differences.length > 0);
    await play(behind, change);
    state = next;
  }
  expect(reported).toBeGreaterThan(CHANGES / 4);
});

const pairs = [
  [18, 18],
  [12, 18],
  [15, 18],
] as const;

test.for(seeds.flatMap((each) => pairs.map((pair) => [each, ...pair] as const)))(
  'seed %i: a dump of %i that is loaded into %i does not differ',
  async ([each, older, newer], context) => {
    need(context, linux, otherServers, tool('psql'));
    const [original, copy] = [await databaseOn(older), await databaseOn(newer)];
    await play(original, randomHistory(each + older, 0).schema);
    await psql(copy, await dumped({ url: original }));
    expect(await found(original, copy)).toEqual([]);
  },
);
