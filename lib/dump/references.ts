import { PgkitError } from '../errors.js';
import { readDeclaredKey, type DeclaredKey, type KeyEnd } from '../sql/declared-key.js';
import { unquoteName } from '../sql/quote.js';
import { readKeyColumns, type ColumnPair } from './catalog/key-columns.js';
import type { Snapshot } from './catalog/snapshot.js';
import { ofKind, type Column, type DatabaseObject, type Key, type ObjectOf } from './model.js';
import { INTEGER_TYPES, TypeOid } from './type-oids.js';

type Table = ObjectOf<'relation'>;

const NUMBERS = [...INTEGER_TYPES, TypeOid.numeric];

/** A foreign key, or one that the user has declared. */
export interface Reference {
  referring: Table;
  referred: Table;
  pairs: ColumnPair[];
  /** For a polymorphic key: which of the referring rows it holds for. */
  condition: string | undefined;
  /** A row may refer to several rows. */
  isLoose: boolean;
}

export function parseReference(text: string): DeclaredKey {
  const key = readDeclaredKey(text);
  if (key) return key;
  throw new PgkitError('usage', `cannot read the reference ${text}`, {
    hint: "the forms are comment.post_id -> post.id and line(a, b) -> head(a, b), and WHERE kind = 'post' may follow",
  });
}

export async function readReferences(
  snapshot: Snapshot,
  all: Map<Key, DatabaseObject>,
  declared: readonly string[],
): Promise<Reference[]> {
  const keys = ofKind(all.values(), 'foreign-key');
  const columns = await readKeyColumns(
    snapshot,
    keys.map(({ key }) => key),
  );
  const real = keys.flatMap(({ key, parent, references }): Reference[] => {
    const [referring, referred, pairs = []] = [all.get(parent ?? ''), all.get(references), columns.get(key)];
    if (referring?.kind !== 'relation' || referred?.kind !== 'relation') return [];
    // A temporal key compares its last column by overlap.
    const isLoose = pairs.some(({ operator }) => operator.endsWith('&&)'));
    return [{ referring, referred, pairs, condition: undefined, isLoose }];
  });
  const tables = ofKind(all.values(), 'relation').filter(({ relkind }) => relkind === 'r' || relkind === 'p');
  return [...real, ...declared.map((text) => resolve(text, tables))];
}

function resolve(text: string, tables: Table[]): Reference {
  const key = parseReference(text);
  const wrong = (problem: string): PgkitError => new PgkitError('input', `the reference ${text} ${problem}`);
  const tableNamed = ([name, schema, more]: string[]): Table | undefined => {
    const found = tables.filter((table) => table.name === name && (schema ?? table.schema) === table.schema && !more);
    return found.length > 1 ? found.find((table) => table.schema === 'public') : found[0];
  };
  const find = ({ names, columns }: KeyEnd): [Table, Column[]] => {
    const reversed = names.toReversed();
    const whole = tableNamed(reversed);
    const table = whole ?? (columns ? undefined : tableNamed(reversed.slice(1)));
    if (!table) throw wrong(`names no table, or no single one, by ${names.join('.')}`);
    const named = columns ?? (whole ? table.primaryKey?.map(unquoteName) : reversed.slice(0, 1));
    if (!named) throw wrong(`needs a column of ${table.identity}, which has no primary key`);
    const column = (name: string): Column => {
      const found = table.columns.find((each) => unquoteName(each.name) === name);
      if (!found) throw wrong(`names a column ${name}, which ${table.identity} lacks`);
      return found;
    };
    return [table, named.map(column)];
  };
  const [[referring, from], [referred, to]] = [find(key.referring), find(key.referred)];
  if (from.length !== to.length) throw wrong('has more columns at one end than at the other');
  const pairs = from.map((column, index): ColumnPair => {
    const other = to[index] as Column;
    if (column.type.endsWith('[]') !== other.type.endsWith('[]'))
      throw wrong('joins an array to single values, which pgkit does not follow');
    const areComparable =
      column.baseType === other.baseType || [column, other].every(({ baseType }) => NUMBERS.includes(baseType));
    return { referring: column.name, referred: other.name, operator: '=', collation: null, isAsText: !areComparable };
  });
  return { referring, referred, pairs, condition: key.condition, isLoose: true };
}
