import type { BatchGroup, Member } from './batch-group.js';
import type { KeyForm } from './column-types.js';
import type { CopyBatch } from './copy-batch.js';
import { FieldReader, NULL_LENGTH } from './field-reader.js';
import type { ForeignKey } from './table-hazards.js';
import type { ColumnProfile } from './table-profile.js';

/** Equal values get the same text. Unequal ones may too, which only costs speed. Undefined where that is unsure. */
const NORMAL_FORMS: Record<KeyForm, (text: string) => string | undefined> = {
  integer: (text) => (/^-?\d+$/.test(text) ? String(Number(text)) : undefined),
  uuid: (text) => text.toLowerCase().replace(/[-{}]/g, ''),
  text: (text) => text.trimEnd(),
};

/** An order of the batches that gives what their statements would in turn. Undefined if none is sure to. */
export function sendingOrder<Insert>(group: BatchGroup<Insert>): Member<Insert>[] | undefined {
  const members = group.members.sort((left, right) => group.lastOf(left.batch) - group.lastOf(right.batch));
  const sequences = members.flatMap(({ batch }) => batch.sequences);
  const ordered = members.filter(({ batch }) => batch.defaultedColumns.some(({ isOrdered }) => isOrdered));
  if (new Set(sequences).size < sequences.length || ordered.length > 1) return undefined;

  const links = members.flatMap((child) =>
    child.batch.table.keys.flatMap((key) =>
      members.filter(({ batch }) => batch.table.root === key.parent).map((parent) => ({ child, parent, key })),
    ),
  );
  if (!links.every(({ child, parent, key }) => refersBackwards(group, child.batch, parent.batch, key)))
    return undefined;
  const order: Member<Insert>[] = [];
  const isReady = (member: Member<Insert>): boolean =>
    !order.includes(member) &&
    links.every(({ child, parent }) => child !== member || parent === member || order.includes(parent));
  for (let next = members.find(isReady); next; next = members.find(isReady)) order.push(next);
  // lastval() tells which sequence was drawn from last.
  const draws = ({ batch }: Member<Insert>): boolean => batch.sequences.length > 0;
  return order.length === members.length && order.findLast(draws) === members.findLast(draws) ? order : undefined;
}

/** A batch's keys are checked at its end, which would let a row pass that refers to one of a later statement. */
function refersBackwards<Insert>(
  group: BatchGroup<Insert>,
  child: CopyBatch,
  parent: CopyBatch,
  key: ForeignKey,
): boolean {
  if (child.table.changesRows || parent.table.changesRows) return false;
  if (child.defaultedColumns.some(({ name, hasDefault }) => key.columns.includes(name) && !hasDefault)) return true;
  const [own, referenced] = [givenColumns(child, key.columns), givenColumns(parent, key.referenced)];
  const areAlike = own.every((column, index) => column?.keyForm && column.keyForm === referenced[index]?.keyForm);
  if (!areAlike) return false;
  const lastGiven = new Map<string, number>();
  return (
    everyKey(group, parent, referenced, (value, statement) => Boolean(lastGiven.set(value, statement))) &&
    everyKey(group, child, own, (value, statement) => (lastGiven.get(value) ?? statement) <= statement)
  );
}

function givenColumns(batch: CopyBatch, names: string[]): (ColumnProfile | undefined)[] {
  return names.map((name) => batch.givenColumns.find((column) => column.name === name));
}

/** Whether the key of every row can be read and, unless it has a NULL, passes the test. */
function everyKey<Insert>(
  group: BatchGroup<Insert>,
  batch: CopyBatch,
  key: (ColumnProfile | undefined)[],
  test: (value: string, statement: number) => boolean,
): boolean {
  const { data, expressions } = batch;
  const [reader, scratch] = [new FieldReader(data), Buffer.allocUnsafe(data.length)];
  const columns = batch.givenColumns.map((column) => ({ ...column, place: key.indexOf(column) }));
  const parts: string[] = [];
  for (const [statement, rows] of group.rowsFor(batch).entries()) {
    for (let row = 0; row < rows; row++) {
      let hasNull = false;
      for (const { name, place, keyForm } of columns) {
        const mark = reader.takeMark();
        if (place < 0) {
          const used = mark === undefined ? [] : [...expressions];
          const fields = used.find(({ column, number }) => column === name && number === mark)?.shape.holes.length ?? 1;
          for (let field = 0; field < fields; field++) reader.skip();
          continue;
        }
        if (mark !== undefined || !keyForm) return false;
        const length = reader.copyTo(scratch, 0);
        const part = length === NULL_LENGTH ? '' : NORMAL_FORMS[keyForm](scratch.toString('latin1', 0, length));
        if (part === undefined) return false;
        hasNull ||= length === NULL_LENGTH;
        parts[place] = part;
      }
      if (!hasNull && !test(parts.join(), statement)) return false;
    }
  }
  return true;
}
