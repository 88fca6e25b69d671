import { blameTable } from '../../dump/explain-failure.js';
import { ofKind, type ObjectOf } from '../../dump/model.js';
import { copyOf } from '../../dump/rows/queries.js';
import { withPlainNames } from '../../sql/plain-names.js';
import type { DiffOptions, TableChange } from '../diff-types.js';
import type { Reading } from '../reading.js';
import { linesOf } from './lines.js';
import { RowMatcher } from './row-matcher.js';
import { RowTally } from './row-tally.js';

type Table = ObjectOf<'data'>;

/** The servers only scan, and so need no room for sorting and no right to write. */
export async function compareTables(
  before: Reading,
  after: Reading,
  { rows = 0, signal }: DiffOptions,
): Promise<TableChange[]> {
  const [old, now] = [tablesOf(before), tablesOf(after)];
  const changes: TableChange[] = [];
  for (const name of [...new Set([...old.keys(), ...now.keys()])].sort()) {
    const [from, to] = [old.get(name), now.get(name)];
    // An extension's own rows are of interest only where both sides have that table.
    const isOfExtension = from ? !before.all.has(from.parent ?? '') : !after.all.has(to?.parent ?? '');
    if (from?.obstacle || to?.obstacle || (isOfExtension && !(from && to))) continue;
    const { key, columns } = commonColumns([from ?? [], to ?? []].flat());
    const tally = new RowTally({ table: name, key, columns }, rows);
    const matcher = new RowMatcher(key?.length, tally, { signal });
    try {
      await matcher.match(rowsOf(before, from, columns), rowsOf(after, to, columns));
    } catch (error) {
      throw blameTable(error, name);
    }
    const change = tally.result();
    if (change.added + change.removed + change.changed > 0) changes.push(change);
  }
  return changes;
}

function tablesOf({ objects }: Reading): Map<string, Table> {
  return new Map(ofKind(objects, 'data').map((data) => [withPlainNames(data.table), data]));
}

/** Those of the key come first. */
function commonColumns([first, second = first]: Table[]): { key: string[] | null; columns: string[] } {
  const namesOf = (table: Table | undefined): string[] => table?.columns.map(({ name }) => withPlainNames(name)) ?? [];
  const inFirst = new Set(namesOf(first));
  const common = namesOf(second).filter((name) => inFirst.has(name));
  const [earlier, key] = [first, second].map((table) => table?.primaryKey?.map(withPlainNames));
  const isShared = key?.toSorted().join() === earlier?.toSorted().join();
  if (!key || !isShared || !key.every((name) => common.includes(name))) return { key: null, columns: common };
  return { key, columns: [...key, ...common.filter((name) => !key.includes(name))] };
}

function rowsOf({ snapshot }: Reading, table: Table | undefined, names: string[]): AsyncGenerator<string[], void> {
  if (!table) return linesOf([]);
  const columns = names.flatMap((name) => table.columns.filter((column) => withPlainNames(column.name) === name));
  // A COPY without a list would give every column.
  const condition = columns.length === 0 ? 'true' : undefined;
  return linesOf(snapshot.connection.copyOut(copyOf({ ...table, columns }, 'as-stored', condition)));
}
