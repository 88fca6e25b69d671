import type { RawBuilder } from 'kysely';
import { STAND_IN_VERSION } from '../../compat/stand-ins.js';
import { describeText } from '../../sql/description/describe.js';
import type { DatabaseObject, Key } from '../model.js';
import { keyIn } from './fragments.js';
import { restoreCitus } from './kept-citus.js';
import { Kept } from './kept-steps.js';
import { restoreTimescale } from './kept-timescale.js';
import { sql } from './kysely.js';
import type { Snapshot } from './snapshot.js';

/** Gives back what stand-ins kept: the options of indexes, and what was asked of TimescaleDB and Citus. */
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
    .select([
      keyIn('pg_class', 'relation').as('table'),
      'extension',
      'function',
      'arguments',
      keyOfArgument('pg_class', 'partner').as('partner'),
      keyOfArgument('pg_proc', 'routine').as('routine'),
      keyOfArgument('pg_namespace', 'schema').as('schema'),
      sql<string | null>`(SELECT attname FROM pg_attribute
        WHERE attrelid = relation AND attnum::text = arguments ->> 'column_number' AND NOT attisdropped)`.as('column'),
    ])
    .where('extension', 'in', ['timescaledb', 'citus'])
    .orderBy('id')
    .execute();

  const all = [...objects.values()];
  for (const { table, indexKey, index_name: name, options: text } of options) {
    if (name === null) continue;
    const index =
      objects.get(indexKey) ??
      all.find((object) => object.kind === 'index' && object.parent === table && object.name === name);
    if (index?.kind === 'index' && isVectorIndex(index.definition)) index.keptOptions = text;
  }
  const ofRelations = options.filter(({ index_name: name }) => name === null);
  const kept = new Kept(objects, calls, ofRelations);
  restoreTimescale(kept);
  restoreCitus(kept);
  await narrowPartmanTables(snapshot, kept);
}

function keyOfArgument(catalog: string, name: string): RawBuilder<Key | null> {
  return sql<Key | null>`${sql.lit(catalog)}::regclass::oid::text || ':' || (arguments ->> ${sql.lit(name)})`;
}

function isVectorIndex(definition: string): boolean {
  return ['hnsw', 'ivfflat'].includes(describeText(definition).traits.relations.indexMethod ?? '');
}

/** The stand-in has the columns of every version of pg_partman. The user's version has those that hold a value. */
async function narrowPartmanTables(snapshot: Snapshot, kept: Kept): Promise<void> {
  const into = kept.extension('pg_partman')?.into;
  if (into === undefined) return;
  for (const data of kept.objects.values()) {
    if (data.kind !== 'data' || ![`${into}.part_config`, `${into}.part_config_sub`].includes(data.table)) continue;
    const used = await snapshot.rows(sql<{ name: string }>`
      SELECT DISTINCT quote_ident(jsonb_object_keys(jsonb_strip_nulls(to_jsonb(config.*)))) AS name
      FROM ${sql.raw(data.table)} config
      WHERE EXISTS (SELECT FROM pg_extension WHERE extname = 'pg_partman' AND extversion = ${STAND_IN_VERSION})`);
    if (used.length > 0) data.columns = data.columns.filter((column) => used.some(({ name }) => name === column.name));
  }
}
