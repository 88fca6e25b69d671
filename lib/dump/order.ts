import { PgkitError } from '../errors.js';
import { ofKind, stepFor, type DatabaseObject, type Key, type Kind, type ObjectOf } from './model.js';
import { reach } from './reach.js';
import { groupBy } from './select.js';

/** Where nothing forces otherwise: definitions, then rows, then what would slow or disturb their loading. */
export const KIND_ORDER: Kind[] = [
  'schema',
  'extension',
  'collation',
  'shell-type',
  'enum',
  'domain',
  'base-type',
  'range',
  'composite',
  'language',
  'transform',
  'routine',
  'cast',
  'conversion',
  'aggregate',
  'operator',
  'access-method',
  'operator-family',
  // One that came after a class of its type would become a part of that.
  'family-member',
  'operator-class',
  'search-parser',
  'search-template',
  'dictionary',
  'search-configuration',
  'wrapper',
  'server',
  'user-mapping',
  'sequence',
  'view-placeholder',
  'relation',
  'column-storage',
  'partition-attachment',
  'sequence-ownership',
  'default',
  'distribution',
  'data',
  'sequence-value',
  'large-object',
  'check',
  'key',
  'index',
  'index-attachment',
  'statistics',
  'rule',
  'trigger',
  'foreign-key',
  'refresh',
  'kept-call',
  'row-security',
  'policy',
  'publication',
  'publication-member',
  'subscription',
  'extension-dependency',
  'member',
  'default-privileges',
  'database-setting',
  'event-trigger',
];

/** These would act on a table's rows as they load, or slow them. */
const AFTER_ROWS: Kind[] = ['key', 'index', 'foreign-key', 'rule', 'trigger', 'row-security'];

export interface Ordering {
  objects: DatabaseObject[];
  /** In a dump of data alone: the foreign keys that no order of the tables satisfies. */
  deferredKeys: ObjectOf<'foreign-key'>[];
}

export function isInline(object: DatabaseObject): boolean {
  return (object.kind === 'default' || object.kind === 'check') && !object.isSeparate;
}

/** Sorts by kind and name, then moves only what dependencies force. Nothing depends on OIDs, so a copy sorts alike. */
export function order(selected: DatabaseObject[], all: Map<Key, DatabaseObject>, dataOnly: boolean): Ordering {
  const objects = new Map(selected.map((object) => [object.key, object]));
  const deferredKeys = dataOnly ? orderRowsByKeys(objects) : [];
  const rowsOf = new Map(ofKind(selected, 'data').map(({ parent, key }) => [parent, key]));
  const children = groupBy(selected, (object) => (object.kind === 'relation' ? object.parentKeys : []));
  // It passes to the table's children, whose rows may not meet it.
  for (const check of ofKind(selected, 'check').filter(({ isSeparate }) => isSeparate)) {
    const tables = [...reach([check.parent ?? ''], (key) => children.get(key) ?? [])];
    check.follows = tables.flatMap((key) => [key, `${key}/partition-attachment`, `${key}/data`]);
  }
  // Through views and functions that are not dumped, too.
  for (const refresh of ofKind(selected, 'refresh')) {
    const sources = reach([refresh.parent ?? ''], (key) => all.get(key)?.dependsOn ?? []);
    refresh.follows = [...sources].map((key) => `${key}/refresh`);
  }
  for (const object of objects.values()) {
    const rows = AFTER_ROWS.includes(object.kind) ? rowsOf.get(object.parent) : undefined;
    if (rows) object.dependsOn.add(rows);
    for (const key of object.follows ?? []) object.dependsOn.add(key);
    if (object.kind === 'foreign-key') object.dependsOn.add(rowsOf.get(object.references) ?? object.references);
    if (isInline(object)) {
      object.dependsOn.delete(object.parent ?? '');
      objects.get(object.parent ?? '')?.dependsOn.add(object.key);
    }
    object.dependsOn.delete(object.key);
  }
  // The catalog does not tell a view that reads itself from any other. One that only seems to takes no harm.
  for (const view of ofKind(selected, 'relation'))
    if (
      view.relkind === 'v' &&
      view.query
        ?.split(view.identity)
        .slice(1)
        .some((rest) => !/^[\w$]/.test(rest))
    )
      breakLoop([view], objects);
  for (;;) {
    const { sorted, loop } = sort(objects);
    if (!loop) return { objects: sorted, deferredKeys };
    breakLoop(loop, objects);
  }
}

const KIND_RANKS = new Map(KIND_ORDER.map((kind, index) => [kind, index]));

/** What is written as a part of another object must not hold that back. */
function rankOfKind(object: DatabaseObject): number {
  return isInline(object) ? -1 : (KIND_RANKS.get(object.kind) ?? 0);
}

function byKindAndName(left: DatabaseObject, right: DatabaseObject): number {
  const difference = rankOfKind(left) - rankOfKind(right);
  if (difference !== 0) return difference;
  const field = left.kind === 'large-object' ? 'name' : 'identity';
  return left[field] < right[field] ? -1 : Number(left[field] > right[field]);
}

function sort(objects: Map<Key, DatabaseObject>): { sorted: DatabaseObject[]; loop?: DatabaseObject[] } {
  const ranked = [...objects.values()].sort(byKindAndName);
  const rank = new Map<Key, number>();
  ranked.forEach(({ key }, index) => rank.set(key, index));
  // Both by rank: who waits for an object, and for how many it waits.
  const dependents = ranked.map((): number[] => []);
  const waiting = ranked.map(({ dependsOn }, index) => {
    let count = 0;
    for (const key of dependsOn) if (dependents[rank.get(key) ?? ranked.length]?.push(index)) count++;
    return count;
  });
  const sorted: DatabaseObject[] = [];
  // Ranks that were passed over and have since become free, the lowest last.
  const freed: number[] = [];
  for (let next = 0; next < ranked.length || freed.length > 0;) {
    const index = freed.pop() ?? next++;
    const object = ranked[index] as DatabaseObject;
    if (waiting[index] !== 0) continue;
    waiting[index] = -1;
    sorted.push(object);
    const before = freed.length;
    for (const other of dependents[index] ?? []) {
      if ((waiting[other] = (waiting[other] ?? 0) - 1) === 0 && other < next) freed.push(other);
    }
    if (freed.length > before) freed.sort((a, b) => b - a);
  }
  if (sorted.length === ranked.length) return { sorted };
  const path: DatabaseObject[] = [];
  const firstStuck = (candidates: DatabaseObject[]): DatabaseObject =>
    candidates.find(({ key }) => waiting[rank.get(key) ?? 0] !== -1) as DatabaseObject;
  let current = firstStuck(ranked);
  for (
    ;
    !path.includes(current);
    current = firstStuck([...current.dependsOn].flatMap((key) => objects.get(key) ?? []).sort(byKindAndName))
  )
    path.push(current);
  return { sorted, loop: path.slice(path.indexOf(current)) };
}

/**
 * As pg_dump does: by splitting off a default or check, or with a placeholder view or a shell type.
 * Each in `loop` depends on the next.
 */
function breakLoop(loop: DatabaseObject[], objects: Map<Key, DatabaseObject>): void {
  const part = loop.find(isInline);
  if (part?.kind === 'default' || part?.kind === 'check') {
    part.isSeparate = true;
    objects.get(part.parent ?? '')?.dependsOn.delete(part.key);
    part.dependsOn.add(part.parent ?? '');
    return;
  }
  const index = loop.findIndex(
    (object) =>
      (object.kind === 'relation' && object.relkind === 'v') || object.kind === 'base-type' || object.kind === 'range',
  );
  const [whole, dependent] = [loop[index], loop.at(index - 1)];
  if (!whole || !dependent) {
    const members = loop.map(({ type, identity }) => `${type} ${identity}`).join(', ');
    throw new PgkitError('refused', `these depend on each other in a loop that pgkit cannot break: ${members}`);
  }
  const early: DatabaseObject =
    whole.kind === 'relation'
      ? stepFor(whole, 'view-placeholder', { columns: whole.columns })
      : stepFor(whole, 'shell-type', {});
  const isPrerequisite = (other: DatabaseObject | undefined): boolean =>
    other !== undefined &&
    (['schema', 'extension', 'collation'].includes(other.kind) ||
      (whole.kind === 'relation' && whole.columns.some(({ type }) => type.replace('[]', '') === other.identity)));
  early.dependsOn = new Set([...whole.dependsOn].filter((key) => isPrerequisite(objects.get(key))));
  objects.set(early.key, early);
  whole.dependsOn.add(early.key);
  dependent.dependsOn.delete(whole.key);
  dependent.dependsOn.add(early.key);
}

/** Makes each table's rows wait for those that they refer to, and takes the keys out, since they are not dumped. */
function orderRowsByKeys(objects: Map<Key, DatabaseObject>): ObjectOf<'foreign-key'>[] {
  const keys = [...objects.values()]
    .flatMap((object) => (object.kind === 'foreign-key' ? [object] : []))
    .sort(byKindAndName);
  const rowsByTable = groupBy([...objects.values()], (object) => (object.kind === 'data' ? object.partOf : []));
  for (const { key } of keys) objects.delete(key);
  return keys.filter((foreignKey) => {
    const [referring = [], referred = []] = [
      rowsByTable.get(foreignKey.parent ?? ''),
      rowsByTable.get(foreignKey.references),
    ];
    const earlier = reach(referred, (key) => objects.get(key)?.dependsOn ?? []);
    if (referring.some((key) => earlier.has(key))) return true;
    for (const key of referring) for (const other of referred) objects.get(key)?.dependsOn.add(other);
    return false;
  });
}
