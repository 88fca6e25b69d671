import { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import { namePrefilter } from '../../sql/prefilters.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';
import type { CatalogCaller, CatalogTable } from '../server-types.js';

const NAME = /^(?:[a-z_][a-z0-9_]{0,62}\.)?[a-z_][a-z0-9_]{0,62}$/;
const TYPE = /^[a-z_][\w. ]*(?:\(\d+(?:, ?\d+)?\)[a-z ]*)?(?:\[\])*$/i;

export interface Registered extends CatalogTable {
  name: string;
}

/** A server's tables whose rows come from functions. */
export class CatalogTables {
  private readonly tables = new Map<string, Registered>();
  private prefilter = namePrefilter([]);

  /** A name without a schema is in the schema pgkit too. */
  register(name: string, table: CatalogTable): void {
    const wrong = (problem: string): PgkitError =>
      new PgkitError('usage', `the catalog table ${JSON.stringify(name)} ${problem}`);
    const types = Object.values(table.columns);
    if (!NAME.test(name)) throw wrong('needs a name in lower case, such as jobs or app.jobs');
    if (types.length === 0 || !types.every((type) => typeof type === 'string' && TYPE.test(type)))
      throw wrong("needs columns, each with the name of a type, such as { id: 'integer' }");
    if (typeof table.rows !== 'function') throw wrong('needs a function that gives its rows');
    if (this.find(qualified(name).split('.'))) throw wrong('is registered already');
    this.tables.set(name, { name, columns: { ...table.columns }, rows: (caller) => table.rows(caller) });
    this.prefilter = namePrefilter(this.tables.keys());
  }

  unregister(name: string): boolean {
    const wasThere = this.tables.delete(name);
    this.prefilter = namePrefilter(this.tables.keys());
    return wasThere;
  }

  /** A prefilter for `isNamedIn`, which takes any bytes. */
  mayBeIn(sql: SqlText): boolean {
    return this.prefilter(sql);
  }

  /** Whether the statement has the name of one. Only its parse tree tells whether that stands for a table. */
  isNamedIn(sql: SqlText): boolean {
    const isOne = (parts: string[]): boolean => this.find(parts.slice(-2)) !== undefined;
    return this.prefilter(sql) && describe(sql).traits.names.some(isOne);
  }

  find(name: string[]): Registered | undefined {
    if (name.some((part) => part.includes('.'))) return undefined;
    const [schema, table = ''] = name;
    return this.tables.get(name.join('.')) ?? (schema === 'pgkit' ? this.tables.get(table) : undefined);
  }
}

function qualified(name: string): string {
  return name.includes('.') ? name : `pgkit.${name}`;
}

/** The query that stands for a table. Without a caller it only has the right columns, and fails if it is run. */
export async function catalogRows(
  { name, columns, rows }: Registered,
  caller: CatalogCaller | undefined,
): Promise<string> {
  const names = Object.keys(columns);
  const all: unknown[] = [];
  for await (const row of caller ? await rows(caller) : [])
    all.push(Object.fromEntries(names.map((column) => [column, (row as Record<string, unknown>)[column]])));
  const json = caller ? JSON.stringify(all, asPostgres) : `${name} can be read only by a statement of its own`;
  const definitions = Object.entries(columns).map(([column, type]) => `${quoteName(column)} ${type}`);
  const records = `pg_catalog.json_to_recordset(${quoteLiteral(json)}::pg_catalog.text::pg_catalog.json)`;
  return `SELECT * FROM ${records} AS given (${definitions.join(', ')})`;
}

/** For the values that JSON would lose or spell in its own way. */
function asPostgres(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return `\\x${Buffer.from(original).toString('hex')}`;
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
}
