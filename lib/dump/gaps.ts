import type { DumpOptions } from './dump-types.js';
import { ofKind, type DatabaseObject, type Key } from './model.js';
import { reach } from './reach.js';

/**
 * Takes out or weakens what could not load without the rows that are missing, and warns of all that a copy will lack.
 */
export function settleGaps(
  selected: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  { dataOnly, schemaOnly, format = 'inserts', onWarning }: DumpOptions,
): DatabaseObject[] {
  const warn = (message: string): void => onWarning?.({ message });
  const isSelected = new Set([...ofKind(selected, 'data'), ...ofKind(selected, 'refresh')].map(({ key }) => key));
  const holders = (objects: Iterable<DatabaseObject>): Set<Key> =>
    new Set(ofKind(objects, 'data').flatMap(({ partOf }) => partOf));
  const withRows = holders(selected);
  const lackingRows = holders(ofKind(all.values(), 'data').filter(({ key }) => !isSelected.has(key)));
  const staysUnpopulated = (object: DatabaseObject | undefined): boolean =>
    object?.kind === 'relation' &&
    object.relkind === 'm' &&
    !(dataOnly ? object.isPopulated : isSelected.has(`${object.key}/refresh`));

  for (const object of dataOnly ? all.values() : []) {
    // COPY fires no rules.
    const mayFire = object.kind === 'trigger' || (object.kind === 'rule' && format === 'inserts');
    if (mayFire && object.firesOnInsert && 'OA'.includes(object.enabled) && withRows.has(object.parent ?? '')) {
      if (object.definition !== null)
        warn(`the ${object.kind} ${object.identity} will fire as the rows load, unless it is disabled there`);
    }
  }
  if (dataOnly) withdrawDefaultGrants(ofKind(selected, 'large-object'), all);
  return selected.flatMap((object) => {
    const { identity, parent } = object;
    if (object.kind === 'user-mapping' && object.isHidden)
      warn(`the user mapping ${identity} may have options that this role cannot see`);
    if (object.kind === 'subscription' && object.origin === null) {
      warn(`the subscription ${identity} is left out: only a superuser may read it`);
      return [];
    }
    if (object.kind === 'database-setting' && object.setting.endsWith('_preload_libraries')) {
      warn(`the setting ${identity} is left out: where its library is missing, nobody could connect`);
      return [];
    }
    if (object.kind === 'publication' && object.exceptions.length > 0) {
      const tables = new Set(ofKind(selected, 'relation').map((table) => table.identity));
      return { ...object, exceptions: object.exceptions.filter((table) => tables.has(table)) };
    }
    if (object.kind === 'refresh') {
      const sources = [...reach([parent ?? ''], (key) => all.get(key)?.dependsOn ?? [])].map((key) => all.get(key));
      const empty = sources.find(staysUnpopulated);
      if (empty) warn(`${identity} is left unpopulated, since ${empty.identity} is`);
      return empty ? [] : object;
    }
    if (object.kind !== 'foreign-key' || dataOnly || schemaOnly || !object.isValid) return object;
    if (!withRows.has(parent ?? '') || !lackingRows.has(object.references)) return object;
    // Before PostgreSQL 18, a partitioned table cannot have such a key.
    const isPartitioned = !all.has(`${parent ?? ''}/data`);
    const fate = isPartitioned ? 'left out' : 'made NOT VALID';
    warn(`the foreign key ${identity} is ${fate}: rows that it refers to are not in the dump`);
    return isPartitioned ? [] : { ...object, isValid: false, definition: `${object.definition} NOT VALID` };
  });
}

/** A whole dump sets default privileges last. Data alone meets them in force, and its large objects get them. */
function withdrawDefaultGrants(largeObjects: DatabaseObject[], all: Map<Key, DatabaseObject>): void {
  const defaults = ofKind(all.values(), 'default-privileges').filter(({ objects }) => objects === 'LARGE OBJECTS');
  const items = defaults.flatMap(({ acl }) => acl?.actual.filter(({ grantee, grantor }) => grantee !== grantor) ?? []);
  for (const object of items.length > 0 ? largeObjects : []) {
    const unwanted = items
      .filter(({ grantee }) => grantee !== object.owner)
      .map((item) => ({ ...item, privileges: [] }));
    object.acl = { initial: [...(object.acl?.initial ?? []), ...unwanted], actual: object.acl?.actual ?? [] };
  }
}
