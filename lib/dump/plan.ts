import type { Connection } from '../engine/connection.js';
import type { Warning } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { readDatabase } from './catalog/read-database.js';
import { Snapshot } from './catalog/snapshot.js';
import { warnOfDefinitions, warnOfUnprovenRows } from './caveats.js';
import { hasMasks, hasSubset } from './check-options.js';
import type { DumpOptions } from './dump-types.js';
import { settleGaps } from './gaps.js';
import { ofKind, oidOf, type DatabaseObject, type Key } from './model.js';
import { settleObstacles } from './obstacles.js';
import { order, type Ordering } from './order.js';
import { routeThroughRoot } from './partition-routing.js';
import { isSelective, select, type Selection } from './select.js';
import { readSequenceValues } from './sequences.js';

const MAX_READINGS = 6;

export interface PlanOptions extends DumpOptions {
  /**
   * For a move of the whole data folder, which brings roles and the database's settings along by itself.
   * There an extension may require others, insist on a schema, or have other members.
   */
  forAnotherEngine?: boolean;
  /** For a format that has nothing but tables' rows. */
  tablesOnly?: boolean;
}

/** What a dump holds, in order, and the open transaction that its rows are to be read in. */
export interface Plan extends Ordering, Pick<Selection, 'needed'> {
  snapshot: Snapshot;
  /** With the objects that are not dumped. */
  all: Map<Key, DatabaseObject>;
}

/** All that can be found wrong is found here, before the first byte is written. */
export async function planDump(connection: Connection, options: PlanOptions): Promise<Plan> {
  const snapshot = new Snapshot(connection);
  const { all, objects: selected, needed } = await readSelection(snapshot, options);
  let objects = settleGaps(
    settleObstacles(options.tablesOnly ? onlyTables(selected, options) : selected, all, options),
    all,
    options,
  );
  if (options.forAnotherEngine) {
    objects = objects.filter(({ kind }) => kind !== 'database-setting');
    for (const object of objects) {
      if (object.kind === 'extension') object.cascades = true;
      if (object.kind === 'member') object.mayBeMissing = true;
    }
  } else warnOfDefinitions(objects, all, snapshot.major, options);
  for (const data of ofKind(objects, 'data')) routeThroughRoot(data, all, (table) => table.mayRouteOtherwise);
  if (options.dataOnly) await warnOfUnprovenRows(snapshot, objects, all, options);
  if ((hasSubset(options) || hasMasks(options)) && !options.schemaOnly)
    await (await import('./subset-and-mask.js')).subsetAndMask(snapshot, objects, all, options);
  await readSequenceValues(snapshot, objects);
  return { snapshot, all, needed, ...order(objects, all, options.dataOnly ?? false) };
}

/**
 * Tables are locked before the snapshot is taken, and only the catalog tells which are chosen. So a selective dump
 * first reads it without locks and definitions, and reads again until it finds nothing that it has not locked.
 */
async function readSelection(
  snapshot: Snapshot,
  options: DumpOptions,
): Promise<Selection & { all: Map<Key, DatabaseObject> }> {
  const locked = isSelective(options) ? new Set<number>() : undefined;
  for (let reading = 1; reading <= MAX_READINGS; reading++) {
    const warnings: Warning[] = [];
    const onWarning = (warning: Warning): void => void warnings.push(warning);
    await snapshot.begin(locked && [...locked], options.lockWaitTimeout);
    const database = await readDatabase(snapshot, onWarning);
    const selection = select(database, { ...options, onWarning });
    const unlocked = locked ? [...selection.scope].map(oidOf).filter((oid) => !locked.has(oid)) : [];
    for (const oid of unlocked) locked?.add(oid);
    if (unlocked.length > 0) continue;
    for (const warning of warnings) options.onWarning?.(warning);
    return { ...selection, all: database.objects };
  }
  throw new PgkitError('refused', 'the chosen objects kept changing while they were being locked', {
    hint: 'try again when no migration is running',
  });
}

/** Foreign keys stay, since they order the tables. */
function onlyTables(objects: DatabaseObject[], { onWarning }: DumpOptions): DatabaseObject[] {
  if (objects.some(({ kind }) => kind === 'large-object'))
    onWarning?.({ message: 'large objects are left out: a CSV file holds only a table' });
  return objects.filter(({ kind }) => kind === 'data' || kind === 'foreign-key');
}
