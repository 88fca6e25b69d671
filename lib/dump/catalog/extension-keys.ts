import type { DatabaseObject, Key } from '../model.js';
import { reach } from '../reach.js';
import type { Row } from './fragments.js';

/** CREATE EXTENSION makes its tables with their foreign keys, so the user's rows in them have to come in key order. */
export function orderExtensionRows(
  objects: Map<Key, DatabaseObject>,
  foreignKeys: readonly Row<'foreign-key'>[],
): void {
  const earlier = (key: Key): Key[] => objects.get(key)?.follows ?? [];
  const ofExtensions = foreignKeys.filter(({ key }) => !objects.has(key));
  const nameOf = ({ table, constraint }: Row<'foreign-key'>): string => `${table} ${constraint}`;
  for (const { parent, references } of ofExtensions.sort((left, right) => (nameOf(left) < nameOf(right) ? -1 : 1))) {
    const [referring, referred] = [objects.get(`${parent ?? ''}/data`), `${references}/data`];
    // No order satisfies a cycle.
    if (referring && !reach([referred], earlier).has(referring.key)) (referring.follows ??= []).push(referred);
  }
}
