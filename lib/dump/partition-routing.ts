import { ofKind, type DatabaseObject, type Key, type ObjectOf } from './model.js';

/** Gives a partition's rows to the whole table, if `mayMove` holds for any table that it is a part of. */
export function routeThroughRoot(
  data: ObjectOf<'data'>,
  all: Map<Key, DatabaseObject>,
  mayMove: (partitioned: ObjectOf<'relation'>) => boolean,
): void {
  const ancestors = ofKind(
    data.partOf.slice(1).flatMap((key) => all.get(key) ?? []),
    'relation',
  );
  const root = ancestors.find(({ isPartition }) => !isPartition);
  if (!root || !ancestors.some(mayMove)) return;
  data.table = root.identity;
  // Before PostgreSQL 17 a partition does not know of its table's identity columns.
  const identityOf = (name: string): '' | 'a' | 'd' => root.columns.find((own) => own.name === name)?.identity ?? '';
  data.columns = data.columns.map((column) => ({ ...column, identity: identityOf(column.name) }));
}
