import { hasRows } from './catalog/has-rows.js';
import { joinCondition, readKeyColumns, refersCondition } from './catalog/key-columns.js';
import type { Snapshot } from './catalog/snapshot.js';
import type { DumpOptions } from './dump-types.js';
import { keyedRowsOf, ofKind, type DatabaseObject, type Key, type Kind } from './model.js';

/** A check that needs nothing else calls no function that a user wrote. */
const WITHOUT_CODE: Kind[] = ['relation', 'enum', 'collation', 'extension'];

const RETYPED_IN_14 = ['array_append', 'array_prepend', 'array_cat', 'array_remove', 'array_replace'];

/** Warns of definitions that will not load as they are on every server. */
export function warnOfDefinitions(
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  major: number,
  { owner = true, onWarning }: DumpOptions,
): void {
  const warn = (message: string): void => onWarning?.({ message });
  for (const { identity, columns, isPartition } of ofKind(objects, 'relation')) {
    for (const { name, generated, expression, isInherited, isLocal, parentExpression } of columns) {
      if (!generated || !isInherited || expression === parentExpression) continue;
      if (parentExpression === null)
        warn(
          `table ${identity} needs PostgreSQL 15 or earlier: it generates the column ${name}, and its parent does not`,
        );
      else if (isLocal && !isPartition)
        warn(
          `table ${identity} needs PostgreSQL 16 or later: it generates the column ${name} otherwise than its parent`,
        );
    }
  }
  for (const object of objects) {
    const need = versionNeeded(object, all.get(object.parent ?? ''), major);
    if (need !== undefined) warn(`${object.type} ${object.identity} needs PostgreSQL ${need}`);
  }
  const ofSuperusers = objects.filter(
    (object) => owner && (object.kind === 'event-trigger' || object.kind === 'wrapper') && object.owner !== 'postgres',
  );
  for (const role of new Set(ofSuperusers.map((object) => object.owner))) {
    const owned = ofSuperusers.filter((object) => object.owner === role);
    onWarning?.({
      message: `where ${role ?? ''} is no superuser, the role that loads the dump becomes the owner of these`,
      detail: owned
        .map(({ type, identity }) => `${type} ${identity}`)
        .sort()
        .join(', '),
    });
  }
}

/** What a definition's own words do not show. */
function versionNeeded(object: DatabaseObject, parent: DatabaseObject | undefined, major: number): string | undefined {
  const isOfPartitioned = parent?.kind === 'relation' && parent.relkind === 'p';
  if (object.kind === 'key' && isOfPartitioned && object.definition.startsWith('EXCLUDE'))
    return '17 or later: it is an exclusion constraint of a partitioned table';
  if (object.kind === 'foreign-key' && isOfPartitioned && !object.isValid)
    return '18 or later: it is a NOT VALID key of a partitioned table';
  if (object.kind === 'operator' && object.options.rightarg === null) return '13 or earlier: it is a postfix operator';
  const isOnAnyArray = major < 14 && object.kind === 'aggregate' && object.options.stype === 'anyarray';
  return isOnAnyArray && RETYPED_IN_14.includes(String(object.options.sfunc).replace('pg_catalog.', ''))
    ? '13 or earlier, or pgkit import: its function has other argument types in 14'
    : undefined;
}

/** A whole dump adds a NOT VALID constraint after the rows. Rows alone meet it where it is already in force. */
export async function warnOfUnprovenRows(
  snapshot: Snapshot,
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  { onWarning }: DumpOptions,
): Promise<void> {
  const data = ofKind(objects, 'data');
  const holdersOf = (table: Key): Key[] => {
    const relation = all.get(table);
    return [table, ...(relation?.kind === 'relation' ? relation.parentKeys.flatMap(holdersOf) : [])];
  };
  const withRows = new Set(data.flatMap(({ parent }) => holdersOf(parent ?? '')));
  const unsafe = new Set(
    data.flatMap(({ parent, plansOthersCode }) => (plansOthersCode ? holdersOf(parent ?? '') : [])),
  );
  const report = async ({ identity }: DatabaseObject, offenders: string | undefined): Promise<void> => {
    const isBroken = offenders === undefined ? undefined : await hasRows(snapshot, offenders);
    if (isBroken === false) return;
    onWarning?.({
      message: `rows ${isBroken ? 'break' : 'may break'} the NOT VALID constraint ${identity}`,
      detail: 'Such rows do not load while it is there. Drop it before the rows load, and add it again afterwards.',
    });
  };

  for (const check of ofKind(all.values(), 'check')) {
    const [table, { unproven, target, definition }] = [check.parent ?? '', check];
    if (unproven === null) continue;
    if (check.isOnDomain) {
      if ([...withRows].some((key) => all.get(key)?.dependsOn.has(table))) await report(check, undefined);
    } else if (withRows.has(table) && !definition.endsWith('NOT ENFORCED')) {
      const isSafe =
        !unsafe.has(table) &&
        [...check.dependsOn].every((key) => WITHOUT_CODE.includes(all.get(key)?.kind ?? 'routine'));
      const only = definition.endsWith('NO INHERIT NOT VALID') ? 'ONLY' : '';
      await report(check, isSafe ? `SELECT FROM ${only} ${target} WHERE NOT (${unproven})` : undefined);
    }
  }
  const keys = ofKind(objects, 'foreign-key').filter(
    ({ isValid, parent, definition }) => !isValid && withRows.has(parent ?? '') && !definition.endsWith('NOT ENFORCED'),
  );
  const columns =
    keys.length > 0
      ? await readKeyColumns(
          snapshot,
          keys.map(({ key }) => key),
        )
      : undefined;
  for (const key of keys) {
    const [pairs = [], referred] = [columns?.get(key.key), all.get(key.references)];
    const offenders = `SELECT FROM ${keyedRowsOf(all.get(key.parent ?? ''))} referring WHERE ${refersCondition(pairs)}
      AND NOT EXISTS (SELECT FROM ${keyedRowsOf(referred)} referred WHERE ${joinCondition(pairs)})`;
    await report(key, referred && !unsafe.has(key.parent ?? '') && !unsafe.has(key.references) ? offenders : undefined);
  }
}
