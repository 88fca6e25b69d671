import { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import { namePrefilter } from '../../sql/prefilters.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';

export const INFORMATION_SCHEMA = 'information_schema';

/** A hint that gives a table another name. */
export interface Alias {
  name: string;
  /** The real one, with its schema if the hint has one. */
  table: string[];
  /** By the real name. Null for a hidden column. */
  columns: ReadonlyMap<string, string | null>;
}

interface Checked {
  alias: Alias | undefined;
  references: string[];
}

/** The hints of one server. They are kept nowhere else, so no dump has them and no migration meets them. */
export class Hints {
  /** It changes whenever they do. */
  version = 0;
  private readonly byTable = new Map<string, Alias>();
  private prefilter = namePrefilter([]);

  constructor(given: unknown = {}) {
    for (const [table, hint] of entriesOf(given, 'hints')) this.set(table, hint);
  }

  get all(): Alias[] {
    return [...this.byTable.values()];
  }

  set(table: string, hint: unknown): void {
    const { alias } = hint === undefined ? { alias: undefined } : check(table, hint);
    const rival = [...this.byTable].find(([other, { name }]) => other !== table && name === alias?.name);
    if (rival) throw new PgkitError('usage', `the hints for ${rival[0]} and ${table} give the same name`);
    if (alias) this.byTable.set(table, alias);
    else this.byTable.delete(table);
    this.version++;
    const names = this.all.map(({ name }) => name);
    const arePlain = names.every((name) => /^\w+$/.test(name));
    this.prefilter = arePlain ? namePrefilter(names.length > 0 ? [...names, INFORMATION_SCHEMA] : []) : () => true;
  }

  find(name: readonly string[]): Alias | undefined {
    const [own, schema] = name.toReversed();
    return this.all.find(({ name, table }) => name === own && (!schema || table.length === 1 || table[0] === schema));
  }

  /** A prefilter for `areNamedIn`, which takes any bytes. */
  mayBeIn(sql: SqlText): boolean {
    return this.prefilter(sql);
  }

  areNamedIn(sql: SqlText): boolean {
    const isOne = (parts: string[]): boolean =>
      parts[0] === INFORMATION_SCHEMA || this.find(parts.slice(-2)) !== undefined;
    return this.prefilter(sql) && describe(sql).traits.names.some(isOne);
  }
}

/** The keys that the hints declare, as --references takes them. */
export function referencesOf(hints: unknown): string[] {
  return entriesOf(hints, 'hints').flatMap(([table, hint]) => check(table, hint).references);
}

function check(key: string, hint: unknown): Checked {
  const place = `hints.${key}`;
  const { table: name, columns: given = {} } = partsOf(hint, place, { table: 'string', columns: 'object' });
  const dot = key.indexOf('.');
  const table = dot < 0 ? [key] : [key.slice(0, dot), key.slice(dot + 1)];
  const columns = new Map<string, string | null>();
  const references: string[] = [];
  for (const [real, each] of entriesOf(given, `${place}.columns`)) {
    const own = partsOf(each, `${place}.columns.${real}`, {
      column: 'string',
      hidden: 'boolean',
      references: 'string',
    });
    if (own.hidden === true) columns.set(real, null);
    else if (typeof own.column === 'string') columns.set(real, own.column);
    if (typeof own.references === 'string')
      references.push(`${quoteQualifiedName([...table, real])} -> ${own.references}`);
  }
  const shown = [...columns.values()].filter((column) => column !== null);
  if (new Set(shown).size < shown.length) throw new PgkitError('usage', `${place} gives two columns the same name`);
  if (typeof name === 'string' && name !== table.at(-1)) return { alias: { name, table, columns }, references };
  // A migration that copied the table by SELECT * would lose the hidden columns.
  if (columns.size > 0)
    throw new PgkitError('usage', `${place} needs another name for the table`, {
      hint: 'under its real name, a table always has its real columns, as migrations and dumps need',
    });
  return { alias: undefined, references };
}

function entriesOf(given: unknown, place: string): [string, unknown][] {
  if (typeof given === 'object' && given !== null && !Array.isArray(given)) return Object.entries(given);
  throw new PgkitError('usage', `${place} must be a mapping`);
}

function partsOf(given: unknown, place: string, types: Partial<Record<string, string>>): Record<string, unknown> {
  const entries = entriesOf(given, place).filter(([, value]) => value !== undefined);
  for (const [key, value] of entries) {
    const type = types[key];
    if (!type) throw new PgkitError('usage', `${place} has ${key}, where it may have ${Object.keys(types).join(', ')}`);
    if (typeof value !== type || value === '') throw new PgkitError('usage', `${place}.${key} must be a ${type}`);
  }
  return Object.fromEntries(entries);
}
