import { quoteLiteral } from '../../sql/quote.js';
import { stepFor, type ObjectOf } from '../model.js';
import { reach } from '../reach.js';
import { callSql, type Kept, type KeptCall } from './kept-steps.js';

/** In the order in which they have to be called. A table's options come between the two lists. */
const SETTINGS = ['create_hypertable', 'add_dimension', 'set_chunk_time_interval', 'set_integer_now_func'];
const POLICIES = ['continuous_aggregate', 'compression', 'retention'];

/** Hypertables and continuous aggregates, with their options and policies. */
export function restoreTimescale(kept: Kept): void {
  const extension = kept.extension('timescaledb');
  if (!extension) return;
  const calls = kept.calls.filter((call) => call.extension === 'timescaledb');
  const options = kept.options.filter((each) => !each.options.startsWith('columnar.'));
  const aggregates: ObjectOf<'relation'>[] = [];
  for (const key of new Set([...calls, ...options].map(({ table }) => table))) {
    const relation = kept.objects.get(key ?? '');
    if (relation?.kind !== 'relation' || relation.relkind === 'm') continue;
    const ownCalls = calls.filter(({ table }) => table === key);
    let ownOptions = options.filter(({ table }) => table === key).map((each) => each.options);
    if (relation.relkind === 'v') {
      if (readsKeptBuckets(relation, kept)) continue;
      relation.continuous = ownOptions.find((text) => text.includes('.continuous='));
      if (relation.continuous === undefined) continue;
      ownOptions = ownOptions.filter((text) => text !== relation.continuous);
      aggregates.push(relation);
    }
    const call = (each: KeptCall): void =>
      void kept.add(
        relation,
        extension,
        callSql(`${extension.into}.${each.function}`, relation.identity, argumentsOf(each)),
      );
    for (const name of SETTINGS) ownCalls.filter((each) => each.function === name).forEach(call);
    const kind = relation.relkind === 'v' ? 'MATERIALIZED VIEW' : 'TABLE';
    for (const text of ownOptions) kept.add(relation, extension, `ALTER ${kind} ${relation.identity} SET (${text});`);
    for (const policy of POLICIES) {
      const removal = ownCalls.findLastIndex((each) => each.function === `remove_${policy}_policy`);
      ownCalls.filter((each, index) => index > removal && each.function === `add_${policy}_policy`).forEach(call);
    }
  }
  for (const aggregate of aggregates) {
    for (const source of [...aggregate.dependsOn])
      for (const step of kept.stepsOf(source)) aggregate.dependsOn.add(step.key);
    aggregate.dependsOn.add(extension.key);
    const sql = `CALL ${extension.into}.refresh_continuous_aggregate(${quoteLiteral(aggregate.identity)}, NULL, NULL);`;
    const refresh = stepFor(aggregate, 'refresh', { sql });
    kept.objects.set(refresh.key, refresh);
  }
}

/** Such an aggregate stays a view, since TimescaleDB could not compute those buckets again. */
function readsKeptBuckets({ key }: ObjectOf<'relation'>, { objects }: Kept): boolean {
  const sources = [...reach([key], (each) => objects.get(each)?.dependsOn ?? [])].map((each) => objects.get(each));
  return sources.some((source) => source?.kind === 'relation' && source.schema === '_timescaledb_internal');
}

function argumentsOf({ function: name, arguments: given, column }: KeptCall): Record<string, unknown> {
  if (name === 'create_hypertable')
    return { ...given, time_column_name: column ?? given.time_column_name, migrate_data: true };
  return name === 'add_continuous_aggregate_policy' ? { start_offset: null, end_offset: null, ...given } : given;
}
