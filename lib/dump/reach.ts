import type { Key } from './model.js';

/** The keys in `start`, and all that `next` leads to from them. */
export function reach(start: Iterable<Key>, next: (key: Key) => Iterable<Key>): Set<Key> {
  const reached = new Set(start);
  for (const key of reached) for (const other of next(key)) reached.add(other);
  return reached;
}
