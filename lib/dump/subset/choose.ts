import { isSqlError, PgkitError } from '../../errors.js';
import { quoteName } from '../../sql/quote.js';
import type { SubsetOptions } from '../dump-types.js';
import { ofKind, oidOf, type DatabaseObject, type Key } from '../model.js';
import { matching } from '../patterns.js';
import { reach } from '../reach.js';
import { groupBy } from '../select.js';
import { INTEGER_TYPES } from '../type-oids.js';
import { parseChoices, type Sample } from './choices.js';
import type { Leaf, RowFinder } from './row-finder.js';
import { RowsByTable } from './row-set.js';

const MAX_HASH = 2 ** 63 - 1024;

/** A table that a pattern names, and those that hold its rows. */
interface Named {
  name: string;
  leaves: Leaf[];
}

/** The rows that --where and --sample choose. Each table that they name has an entry, if only an empty one. */
export async function chooseRows(
  finder: RowFinder,
  leaves: Leaf[],
  all: Map<Key, DatabaseObject>,
  options: SubsetOptions,
): Promise<RowsByTable> {
  const { conditions, samples } = parseChoices(options);
  const tablesAt = tableFinder(leaves, all);
  const filters = new Map<Leaf, { alias: string; sql: string[] }>();
  for (const { pattern, sql } of conditions) {
    for (const table of tablesAt(pattern, '--where'))
      for (const leaf of table.leaves)
        filters.set(leaf, { alias: table.name, sql: [...(filters.get(leaf)?.sql ?? []), sql] });
  }
  const rowsOf = (leaf: Leaf, columns = 'tableoid, ctid'): string => {
    const { alias = leaf.name, sql = ['true'] } = filters.get(leaf) ?? {};
    return `SELECT ${columns} FROM ONLY ${leaf.source} ${quoteName(alias)} WHERE ${sql.join(' AND ')}`;
  };

  const chosen = new RowsByTable();
  try {
    for (const sample of samples) {
      for (const table of tablesAt(sample.pattern, '--sample')) {
        const drawn = await draw(finder, sample, table.leaves, rowsOf);
        for (const { key } of table.leaves) chosen.set(oidOf(key), drawn.of(oidOf(key)));
      }
    }
    for (const leaf of filters.keys()) {
      if (chosen.has(oidOf(leaf.key))) continue;
      const rows = chosen.of(oidOf(leaf.key));
      await finder.find(rowsOf(leaf), (_table, row) => rows.add(row));
    }
  } catch (error) {
    if (isSqlError(error) && conditions.length > 0) error.message = `--where: ${error.message}`;
    throw error;
  }
  return chosen;
}

/** Gives the tables that a pattern names, without those that are a part of another one among them. */
function tableFinder(leaves: Leaf[], all: Map<Key, DatabaseObject>): (pattern: string, flag: string) => Named[] {
  const relations = ofKind(all.values(), 'relation');
  const children = groupBy(relations, ({ parentKeys }) => parentKeys);
  const byTable = new Map(leaves.map((leaf) => [leaf.parent, leaf]));
  const tables = relations.map(({ key, schema, name }) => {
    const family = reach([key], (each) => children.get(each) ?? []);
    return { key, schema, name, family, leaves: [...family].flatMap((each) => byTable.get(each) ?? []) };
  });
  return (pattern, flag) => {
    const found = matching(tables, [pattern], flag).filter((table) => table.leaves.length > 0);
    if (found.length === 0)
      throw new PgkitError('input', `${flag} ${pattern} matches no table whose rows are taken`, {
        hint: 'it has to name a table, not a view, and one that no other option leaves out',
      });
    const parts = new Set(found.flatMap(({ family }) => [...family].slice(1)));
    return found.filter(({ key }) => !parts.has(key));
  };
}

/** A sample is the rows whose keys have the lowest hashes. So it repeats, and a larger one holds a smaller one. */
async function draw(
  finder: RowFinder,
  { amount, isPercent }: Sample,
  leaves: Leaf[],
  rowsOf: (leaf: Leaf, columns?: string) => string,
): Promise<RowsByTable> {
  const total = await finder.count(leaves.map((leaf) => rowsOf(leaf, '')).join(' UNION ALL '));
  // Rounding takes out the error of binary fractions, which would add a row.
  const wanted = Math.min(total, isPercent ? Math.ceil(Number(((total * amount) / 100).toFixed(6))) : amount);
  const hashed = leaves.map((leaf) => rowsOf(leaf, `tableoid AS relation, ctid AS place, ${hashOf(leaf)} AS hash`));
  const lowest = async (share: number): Promise<[RowsByTable, number]> => {
    const [drawn, bound] = [new RowsByTable(), BigInt(Math.floor((2 * share - 1) * MAX_HASH))];
    let count = 0;
    const query = `SELECT relation, place FROM (${hashed.join(' UNION ALL ')}) hashed
      WHERE ${share < 1 ? `hash < ${bound}` : 'true'} ORDER BY hash, relation, place LIMIT ${wanted}`;
    await finder.find(query, (table, row) => (count += Number(drawn.of(table).add(row))));
    return [drawn, count];
  };
  // A bound with some room spares the server a sort of the whole table. Only many equal rows can defeat it.
  const [drawn, count] = await lowest(Math.min(1, (wanted + 6 * Math.sqrt(wanted) + 20) / Math.max(total, 1)));
  return count === wanted ? drawn : (await lowest(1))[0];
}

function hashOf({ primaryKey, columns }: Leaf): string {
  const names = primaryKey ?? columns.map(({ name }) => name);
  const sole = names.length === 1 ? columns.find(({ name }) => name === names[0]) : undefined;
  return primaryKey && sole && INTEGER_TYPES.includes(sole.baseType)
    ? `pg_catalog.hashint8extended(${sole.name}, 0)`
    : `pg_catalog.hashtextextended(ROW(${names.join(', ')})::pg_catalog.text COLLATE "C", 0)`;
}
