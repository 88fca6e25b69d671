import { sequenceValues } from './catalog/relations.js';
import type { Snapshot } from './catalog/snapshot.js';
import { ofKind, type DatabaseObject, type Key, type ObjectOf } from './model.js';
import { INTEGER_TYPES } from './type-oids.js';

export async function readSequenceValues(snapshot: Snapshot, objects: DatabaseObject[]): Promise<void> {
  const readable = ofKind(objects, 'sequence-value').filter(({ furthest }) => furthest === undefined);
  if (readable.length === 0) return;
  const byName = new Map(readable.map((value) => [value.identity, value]));
  for (const { name, state } of await snapshot.rows(sequenceValues([...byName.keys()]))) {
    Object.assign(byName.get(name) ?? {}, {
      value: /<last_value>(-?\d+)</.exec(state)?.[1],
      isCalled: state.includes('<is_called>true'),
    });
  }
}

export interface FedColumn {
  table: ObjectOf<'relation'>;
  column: string;
}

/** The integer columns that each sequence fills, by the sequence's key. */
export function columnsFedBySequences(all: Map<Key, DatabaseObject>): Map<Key, FedColumn[]> {
  const fed = new Map<Key, FedColumn[]>();
  const add = (sequence: Key, parent: Key | null | undefined, column: string | null): void => {
    const table = all.get(parent ?? '');
    if (table?.kind !== 'relation' || !'rp'.includes(table.relkind) || column === null) return;
    if (table.columns.some(({ name, baseType }) => name === column && INTEGER_TYPES.includes(baseType)))
      fed.set(sequence, [...(fed.get(sequence) ?? []), { table, column }]);
  };
  for (const object of all.values()) {
    if (object.kind === 'sequence' && object.isIdentity) add(object.key, object.parent, object.column);
    if (object.kind !== 'default') continue;
    for (const key of object.dependsOn) if (all.get(key)?.kind === 'sequence') add(key, object.parent, object.column);
  }
  return fed;
}

/** Has each of these sequences that fills a column go on from there, instead of from its own value. */
export function followColumns(
  values: ObjectOf<'sequence-value'>[],
  selected: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
): void {
  const inDump = new Set(selected.flatMap((object) => (object.kind === 'data' ? object.partOf : object.key)));
  const fed = values.length > 0 ? columnsFedBySequences(all) : undefined;
  for (const value of values) {
    const sequence = all.get(value.parent ?? '');
    const columns = fed?.get(value.parent ?? '')?.filter(({ table }) => inDump.has(table.key)) ?? [];
    if (sequence?.kind !== 'sequence' || columns.length === 0) continue;
    const { increment, min, max } = sequence.parameters;
    const [inColumn, amongThem] = increment.startsWith('-') ? ['min', 'least'] : ['max', 'greatest'];
    const queries = columns.map(
      ({ table, column }) =>
        `(SELECT pg_catalog.${inColumn}(${column}) FROM ${table.identity} WHERE ${column} BETWEEN ${min} AND ${max})`,
    );
    value.furthest = `${amongThem}(${queries.sort().join(', ')})`;
  }
}
