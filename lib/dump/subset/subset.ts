import { PgkitError } from '../../errors.js';
import type { Snapshot } from '../catalog/snapshot.js';
import type { SubsetOptions } from '../dump-types.js';
import { ofKind, oidOf, type DatabaseObject, type Key } from '../model.js';
import type { Reference } from '../references.js';
import { chooseRows } from './choose.js';
import { followKeys } from './follow-keys.js';
import { RowFinder } from './row-finder.js';

/** Gives each table that does not come whole its rows. A user's condition runs once, so it may be random. */
export async function applySubset(
  { connection, session }: Snapshot,
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  references: Reference[],
  options: SubsetOptions,
): Promise<void> {
  if (session.hasCitus)
    throw new PgkitError('refused', 'a subset names rows by their places on disk, which Citus keeps on its nodes', {
      hint: 'pull the whole database, and take the subset from that copy',
    });
  const finder = new RowFinder(connection);
  const leaves = ofKind(objects, 'data').filter(({ parent }) => all.has(parent ?? ''));
  const kept = await followKeys(finder, leaves, references, await chooseRows(finder, leaves, all, options));
  for (const leaf of leaves) leaf.subset = kept.get(oidOf(leaf.key));
}
