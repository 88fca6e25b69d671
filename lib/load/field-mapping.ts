import { PgkitError } from '../errors.js';
import { looseName, nearest } from '../nearest.js';
import type { Layout } from './layout.js';
import type { LoadOptions } from './load-types.js';
import { columnNames } from './names.js';
import type { TableColumn, TargetTable } from './target-table.js';

/** The spelling that matches exactly, or else the only one that matches loosely. */
export function findColumn(columns: readonly TableColumn[], name: string): TableColumn | undefined {
  const exact = columns.find((column) => column.name === name) ?? columns.find((column) => column.name === name.trim());
  const wanted = looseName(name);
  if (exact || wanted === '') return exact;
  const loose = columns.filter((column) => looseName(column.name) === wanted);
  return loose.length === 1 ? loose[0] : undefined;
}

export function requireColumn({ name: table, columns }: TargetTable, name: string, flag: string): TableColumn {
  const column = findColumn(columns, name);
  if (column) return column;
  throw new PgkitError('usage', `${flag} names "${name}", which is no column of ${table}`, {
    hint: `did you mean "${
      nearest(
        name,
        columns.map((each) => each.name),
      ) ?? ''
    }"?`,
  });
}

/**
 * What each field is to be called, after --columns and --map: undefined where the file does not say,
 * and null to leave it out.
 */
export function fieldNames(
  { header, width }: Layout,
  { columns, map = {} }: LoadOptions,
): (string | null | undefined)[] {
  const names: (string | null | undefined)[] = columns
    ? [...columns]
    : Array.from({ length: width }, (_, index) => header?.names[index]);
  for (const [from, to] of Object.entries(map)) {
    const byName =
      header?.names.findIndex(
        (name) => name.trim() === from.trim() || (looseName(name) === looseName(from) && looseName(from) !== ''),
      ) ?? -1;
    const index = byName < 0 && /^\d+$/.test(from) ? Number(from) - 1 : byName;
    if (index >= 0 && index < names.length) names[index] = to === '' ? null : to;
  }
  return names;
}

/** The names that --create gives the fields. */
export function newColumnNames(layout: Layout, options: LoadOptions): (string | null)[] {
  const names = fieldNames(layout, options);
  return columnNames(names.map((name) => name ?? '')).map((name, index) => (names[index] === null ? null : name));
}

/** The column that each field goes to; undefined for a field that is left out. */
export function mapFields(
  file: string,
  layout: Layout,
  table: TargetTable,
  options: LoadOptions,
): (TableColumn | undefined)[] {
  const names = fieldNames(layout, options);
  const created = newColumnNames(layout, options);
  const stored = table.columns.filter(({ isGenerated }) => !isGenerated);
  const positional = names.length === table.columns.length ? table.columns : stored;
  const location = { file, line: layout.header?.line ?? layout.skipped + 1 };
  if (!layout.header && !options.columns && names.length !== positional.length) {
    throw new PgkitError(
      'input',
      `the file has no header and ${names.length} fields, and ${table.name} has ${positional.length} columns`,
      {
        location,
        hint: 'say which they are with --columns, or pass --header if the first row is one',
      },
    );
  }
  const looseNames = names.map((name) => (typeof name === 'string' ? looseName(name) : undefined));
  const targets = names.map((name, index) => {
    if (name === null) return undefined;
    if (name === undefined) return positional[index];
    // A table that --create made from such a file has the names that it gave.
    const asCreated = table.columns.find((column) => column.name === created[index]);
    const isRepeat = looseNames.indexOf(looseName(name)) < index;
    const column = (isRepeat || options.create ? asCreated : undefined) ?? findColumn(table.columns, name) ?? asCreated;
    if (column) return column;
    const free = table.columns.map((each) => each.name).filter((each) => !looseNames.includes(looseName(each)));
    const suggestion = nearest(name, free);
    const key = name.trim() === '' || options.columns ? String(index + 1) : name.trim();
    const guess =
      suggestion === undefined ? '' : `did you mean "${suggestion}"? --map "${key}=${suggestion}" says so; `;
    throw new PgkitError('input', `${table.name} has no column "${name}"`, {
      location,
      hint: `${guess}--map "${key}=" leaves the field out, and --no-header takes the row as data`,
    });
  });
  const twice = targets.find((column, index) => column && targets.indexOf(column) < index);
  if (twice)
    throw new PgkitError('input', `two fields go to the column "${twice.name}"`, {
      location,
      hint: 'rename or leave out one by its number, as in --map 2=',
    });
  if (!targets.some((column) => column && !column.isGenerated))
    throw new PgkitError('input', 'no field goes to any column', { location });
  return targets.map((column) => (column?.isGenerated ? undefined : column));
}
