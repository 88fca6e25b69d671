import { describeText } from '../sql/description/describe.js';
import type { DumpOptions } from './dump-types.js';
import type { DatabaseObject, Key } from './model.js';
import { reach } from './reach.js';

/**
 * Takes out or weakens what could not load without the rows that are missing, and warns of all that a copy will lack.
 */
export function settleGaps(
  selected: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  { dataOnly, schemaOnly, onWarning }: DumpOptions,
): DatabaseObject[] {
  const warn = (message: string): void => onWarning?.({ message });
  const isSelected = new Set(selected.map(({ key }) => key));
  const holders = (objects: Iterable<DatabaseObject>): Set<Key> =>
    new Set([...objects].flatMap((object) => (object.kind === 'data' ? object.partOf : [])));
  const withRows = holders(selected);
  const lackingRows = holders([...all.values()].filter(({ key }) => !isSelected.has(key)));
  const staysUnpopulated = (object: DatabaseObject | undefined): boolean =>
    object?.kind === 'relation' &&
    object.relkind === 'm' &&
    !(dataOnly ? object.isPopulated : isSelected.has(`${object.key}/refresh`));

  for (const object of dataOnly ? all.values() : []) {
    if (
      object.kind === 'trigger' &&
      'OA'.includes(object.enabled) &&
      withRows.has(object.parent ?? '') &&
      describeText(object.definition ?? '').traits.relations.firesOnInsert
    )
      warn(`the trigger ${object.identity} will fire as the rows load, unless it is disabled there`);
  }
  return selected.flatMap((object) => {
    const { identity, parent } = object;
    if (object.kind === 'user-mapping' && object.isHidden)
      warn(`the user mapping ${identity} may have options that this role cannot see`);
    if (object.kind === 'refresh') {
      const sources = [...reach([parent ?? ''], (key) => all.get(key)?.dependsOn ?? [])].map((key) => all.get(key));
      const empty = sources.find(staysUnpopulated);
      if (empty) warn(`${identity} is left unpopulated, since ${empty.identity} is`);
      return empty ? [] : object;
    }
    if (object.kind !== 'foreign-key' || dataOnly || schemaOnly || object.definition.endsWith('NOT VALID'))
      return object;
    if (!withRows.has(parent ?? '') || !lackingRows.has(object.references)) return object;
    // Before PostgreSQL 18, a partitioned table cannot have such a key.
    const isPartitioned = !all.has(`${parent ?? ''}/data`);
    const fate = isPartitioned ? 'left out' : 'made NOT VALID';
    warn(`the foreign key ${identity} is ${fate}: rows that it refers to are not in the dump`);
    return isPartitioned ? [] : { ...object, definition: `${object.definition} NOT VALID` };
  });
}
