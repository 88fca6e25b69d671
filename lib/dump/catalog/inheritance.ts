import { ofKind, stepFor, type Column, type DatabaseObject, type Key, type ObjectOf } from '../model.js';
import { reach } from '../reach.js';

/**
 * INHERITS hands down a parent as it is now, and a child may have been made before the parent changed.
 * This marks what has to be created in another way. A partition is created on its own, and needs none of it.
 */
export function settleInheritance(objects: Map<Key, DatabaseObject>, columnsOf: Map<Key, Column[]>): void {
  for (const child of ofKind(objects.values(), 'relation')) {
    if (child.isPartition || child.parentKeys.length === 0) continue;
    const inherited = child.parentKeys.flatMap((key) => columnsOf.get(key) ?? []);
    const usualOrder = [...new Set([...inherited, ...child.columns].map(({ name }) => name))];
    child.isReordered = child.columns.some(({ name }, index) => name !== usualOrder[index]);
    for (const key of child.parentKeys) postponeStorage(objects.get(key), child, objects);
    if (child.parentKeys.length > 1) postponeConflictingDefaults(child, inherited, objects);
  }
}

function postponeStorage(
  parent: DatabaseObject | undefined,
  child: DatabaseObject,
  objects: Map<Key, DatabaseObject>,
): void {
  if (parent?.kind !== 'relation' || !parent.columns.some(({ storage, compression }) => storage ?? compression)) return;
  const fresh = stepFor(parent, 'column-storage', { columns: parent.columns });
  const step = objects.get(fresh.key) ?? fresh;
  (step.follows ??= []).push(child.key);
  objects.set(step.key, step);
}

/** PostgreSQL creates no child of parents whose defaults for a column differ. */
function postponeConflictingDefaults(
  child: ObjectOf<'relation'>,
  inherited: Column[],
  objects: Map<Key, DatabaseObject>,
): void {
  const relationAt = (key: Key): ObjectOf<'relation'> | undefined => {
    const object = objects.get(key);
    return object?.kind === 'relation' ? object : undefined;
  };
  const withDefault = inherited.filter(({ expression, generated }) => expression !== null && !generated);
  const conflicting = withDefault.filter((column) =>
    withDefault.some(({ name, expression }) => name === column.name && expression !== column.expression),
  );
  for (const ancestor of reach(child.parentKeys, (key) => relationAt(key)?.parentKeys ?? [])) {
    for (const { name, defaultKey } of relationAt(ancestor)?.columns ?? []) {
      const part = objects.get(defaultKey ?? '');
      if (part?.kind !== 'default' || !conflicting.some((column) => column.name === name)) continue;
      part.isSeparate = true;
      (part.follows ??= []).push(child.key);
    }
  }
}
