import { PgkitError } from '../errors.js';
import type { Database } from './catalog/read-database.js';
import type { DumpOptions } from './dump-types.js';
import type { DatabaseObject, Entry, Key, Kind } from './model.js';
import { matching } from './patterns.js';
import { reach } from './reach.js';

export const DATA_KINDS: Kind[] = ['data', 'sequence-value', 'refresh'];

/** Parts without which their object is not the same, and that come along even when it is only needed by another. */
const INSEPARABLE: Kind[] = [
  'default',
  'check',
  'column-storage',
  'family-member',
  'partition-attachment',
  'sequence-value',
  'user-mapping',
];

export interface Selection {
  objects: DatabaseObject[];
  /** Those that were not asked for, but that the others cannot do without. */
  needed: Set<Key>;
  /** For a selective dump: those whose tables have to be locked, and whose definitions read. */
  scope: Set<Key>;
}

/** Whether the options leave out whole tables. */
export function isSelective({ table = [], schema = [], excludeTable = [] }: DumpOptions): boolean {
  return table.length + schema.length + excludeTable.length > 0;
}

/** The objects that the options ask for, with all that it takes for them to load. */
export function select({ objects, unsupported }: Database, options: DumpOptions): Selection {
  const { table = [], schema = [], excludeTable = [], excludeTableData = [], onWarning } = options;
  const all = [...objects.values()];
  const isWhole = !isSelective(options) && excludeTableData.length === 0 && unsupported.length === 0;
  if (isWhole)
    return { objects: all.filter((object) => isWanted(object, options)), needed: new Set(), scope: new Set() };
  const children = groupBy(all, (object) => (object.parent ? [object.parent] : []));
  const dependents = groupBy(excludeTable.length > 0 ? all : [], (object) => object.dependsOn);
  const withParts = (start: Entry[]): Set<Key> =>
    reach(
      start.map(({ key }) => key),
      (key) => children.get(key) ?? [],
    );
  // An extension's configuration table is there only as its data.
  const tables = all.filter(
    ({ kind, parent }) => kind === 'relation' || kind === 'sequence' || (kind === 'data' && !objects.has(parent ?? '')),
  );
  const schemaNames = new Set(
    matching(
      all.filter(({ kind }) => kind === 'schema'),
      schema,
      '--schema',
    ).map(({ name }) => name),
  );
  const isInSchemas = (entry: Entry): boolean => schema.length === 0 || schemaNames.has(entry.schema ?? '');

  const isPartial = table.length > 0 || schema.length > 0;
  const asked = withParts(
    table.length > 0 ? matching(tables.filter(isInSchemas), table, '--table') : all.filter(isInSchemas),
  );
  const excluded = withParts(matching(tables, excludeTable, '--exclude-table'));
  const withoutData = withParts(matching(tables, excludeTableData, '--exclude-table-data'));
  for (const key of reach(excluded, (each) => dependents.get(each) ?? [])) {
    const object = objects.get(key);
    if (asked.delete(key) && object && !excluded.has(key) && !key.includes('/'))
      onWarning?.({ message: `${object.type} ${object.identity} is left out: it needs a table that is excluded` });
  }
  for (const object of all) {
    if (
      object.kind === 'foreign-key' &&
      !asked.has(object.references) &&
      objects.has(object.references) &&
      asked.delete(object.key) &&
      !options.dataOnly
    ) {
      onWarning?.({
        message: `the foreign key ${object.identity} is left out: the table that it refers to is not in the dump`,
      });
    }
    if (object.kind !== 'sequence-value' && DATA_KINDS.includes(object.kind) && withoutData.has(object.key))
      asked.delete(object.key);
  }

  const inseparable = (key: Key): Key[] =>
    (children.get(key) ?? []).filter((child) => {
      const part = objects.get(child);
      return part && (INSEPARABLE.includes(part.kind) || (part.kind === 'sequence' && part.isIdentity));
    });
  const chosen = reach(asked, (key) => [
    ...(objects.get(key)?.dependsOn ?? []),
    ...(asked.has(key) ? [] : inseparable(key)),
  ]);
  const blocking = unsupported.filter(
    (entry) => chosen.has(entry.key) || !isPartial || (table.length === 0 && isInSchemas(entry)),
  );
  if (blocking.length > 0 && !options.dataOnly) {
    throw new PgkitError(
      'refused',
      `pgkit cannot dump ${blocking
        .map(({ type, identity }) => `the ${type} ${identity}`)
        .sort()
        .join(', ')}`,
      {
        hint: 'choose the rest with --schema, --table or --data-only, or use pg_dump',
      },
    );
  }
  const wanted = all.filter(
    (object) => (object.kind === 'foreign-key' ? asked : chosen).has(object.key) && isWanted(object, options),
  );
  const checksOnRows = all.filter(({ kind, key }) => kind === 'check' && asked.has(key));
  return {
    objects: wanted,
    scope: new Set([...wanted, ...checksOnRows].map(({ key }) => key)),
    needed: new Set([...chosen].filter((key) => !asked.has(key))),
  };
}

/** Foreign keys stay in a dump of data alone, since they order its tables. */
function isWanted({ kind }: DatabaseObject, { schemaOnly, dataOnly, largeObjects = true }: DumpOptions): boolean {
  if (kind === 'large-object') return largeObjects && !schemaOnly;
  return DATA_KINDS.includes(kind) ? !schemaOnly : !dataOnly || kind === 'foreign-key';
}

export function groupBy<Item extends Entry>(objects: Item[], keysOf: (object: Item) => Iterable<Key>): Map<Key, Key[]> {
  const groups = new Map<Key, Key[]>();
  for (const object of objects) {
    for (const key of keysOf(object)) if (!groups.get(key)?.push(object.key)) groups.set(key, [object.key]);
  }
  return groups;
}
