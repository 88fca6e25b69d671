import { describeText } from '../../sql/description/describe.js';
import { quoteLiteral } from '../../sql/quote.js';
import { stepFor, type DatabaseObject, type Key } from '../model.js';
import { sql } from './kysely.js';
import { keyIn, type Snapshot } from './snapshot.js';

/** The functions of TimescaleDB that its stand-in records, in the order in which they have to be called. */
const CALLS = [
  'create_hypertable',
  'set_chunk_time_interval',
  'options',
  'add_compression_policy',
  'add_retention_policy',
];

/** Gives back what stand-ins kept: the options of indexes, and what was asked of TimescaleDB. */
export async function restoreKept(
  snapshot: Snapshot,
  supportSchema: string,
  objects: Map<Key, DatabaseObject>,
): Promise<void> {
  const db = snapshot.db.withSchema(supportSchema);
  const options = await db
    .selectFrom('kept_options')
    .select([
      keyIn('pg_class', 'relation').as('table'),
      keyIn('pg_class', 'index').as('indexKey'),
      'index_name',
      'options',
    ])
    .orderBy('id')
    .execute();
  const calls = await db
    .selectFrom('calls')
    .select([keyIn('pg_class', 'relation').as('table'), 'function', 'arguments'])
    .where(sql<boolean>`relation IS NOT NULL`)
    .orderBy('id')
    .execute();
  const all = [...objects.values()];
  const timescale = all.find((object) => object.kind === 'extension' && object.name === 'timescaledb');

  const keep = (key: Key, name: string, write: (table: string, schema: string) => string): void => {
    const table = objects.get(key);
    if (!table || timescale?.kind !== 'extension') return;
    const step = stepFor(table, 'kept-call', { sql: write(table.identity, timescale.into) });
    const identity = `${table.identity} ${CALLS.indexOf(name)} ${step.sql}`;
    objects.set(identity, { ...step, key: identity, identity, dependsOn: new Set([key, timescale.key]) });
  };
  for (const { table, indexKey, index_name: name, options: text } of options) {
    const index =
      objects.get(indexKey) ??
      all.find((object) => object.kind === 'index' && object.parent === table && object.name === name);
    if (index?.kind === 'index' && isVectorIndex(index.definition)) index.keptOptions = text;
    if (name === null) keep(table, 'options', (identity) => `ALTER TABLE ${identity} SET (${text});`);
  }
  for (const { table, function: name, arguments: given } of calls.filter((call) => CALLS.includes(call.function))) {
    const named = Object.entries(given)
      .filter(([key]) => /^\w+$/.test(key))
      .map(([key, value]) => {
        const text = String(value);
        if (key.includes('column')) return `${key} => ${quoteLiteral(text)}`;
        return `${key} => ${/^\d+$/.test(text) ? text : `INTERVAL ${quoteLiteral(text)}`}`;
      });
    if (name === 'create_hypertable') named.push('migrate_data => true');
    keep(
      table,
      name,
      (identity, schema) => `SELECT ${schema}.${name}(${[quoteLiteral(identity), ...named].join(', ')});`,
    );
  }
}

function isVectorIndex(definition: string): boolean {
  return ['hnsw', 'ivfflat'].includes(describeText(definition).traits.relations.indexMethod ?? '');
}
