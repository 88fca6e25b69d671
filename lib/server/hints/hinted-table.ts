import { refusal, type Ask } from '../../history/past-settings.js';
import { quoteLiteral, quoteName, quoteQualifiedName } from '../../sql/quote.js';
import { SqlState } from '../../sqlstate.js';
import type { Alias } from './hints.js';

interface RealColumn {
  /** Quoted, and with its schema, so that no WITH query of that name is taken for it. */
  table: string;
  name: string;
  isReadable: boolean;
  isGenerated: boolean;
}

/** A table as it is now, seen through its hint. */
export class HintedTable {
  /** The real name for each that clients see, in the table's order. */
  readonly visible = new Map<string, string>();
  private readonly readable: Set<string>;

  /** Undefined if the name is that of a real table, or the hint's table is not there. */
  static async find(name: string[], alias: Alias, ask: Ask): Promise<HintedTable | undefined> {
    const real = quoteQualifiedName(name.length > 1 ? [name[0] as string, alias.table.at(-1) as string] : alias.table);
    const columns = await ask<RealColumn[] | undefined>(`
      SELECT pg_catalog.json_agg(pg_catalog.json_build_object(
        'table', (pg_catalog.pg_identify_object('pg_catalog.pg_class'::pg_catalog.regclass, attrelid, 0)).identity,
        'name', attname, 'isGenerated', attgenerated <> '',
        'isReadable', pg_catalog.has_column_privilege(attrelid, attnum, 'SELECT')) ORDER BY attnum)
      FROM pg_catalog.pg_attribute
      WHERE attrelid = pg_catalog.to_regclass(${quoteLiteral(real)}) AND attnum > 0 AND NOT attisdropped
        AND pg_catalog.to_regclass(${quoteLiteral(quoteQualifiedName(name))}) IS NULL`);
    return columns?.[0] && new HintedTable(columns[0].table, alias, columns);
  }

  private constructor(
    /** Quoted. */
    readonly realName: string,
    private readonly alias: Alias,
    private readonly columns: RealColumn[],
  ) {
    const given = new Set(columns.map(({ name }) => alias.columns.get(name)));
    for (const { name } of columns) {
      const shown = alias.columns.get(name);
      // A migration may add a column under a name that the hint has given away.
      if (shown !== null && (shown !== undefined || !given.has(name))) this.visible.set(shown ?? name, name);
    }
    this.readable = new Set(columns.flatMap(({ name, isReadable }) => (isReadable ? name : [])));
  }

  get hidesColumns(): boolean {
    return this.visible.size < this.columns.length;
  }

  /** A name for each real column. A hidden one gets a name that nobody asks for. */
  get columnAliases(): string[] {
    const shown = new Map([...this.visible].map(([name, real]) => [real, name]));
    return this.columns.map(({ name }, index) => shown.get(name) ?? `pgkit hidden ${index}`);
  }

  hasReal(name: string): boolean {
    return this.columns.some((column) => column.name === name);
  }

  isGenerated(real: string): boolean {
    return this.columns.some(({ name, isGenerated }) => name === real && isGenerated);
  }

  /** Quoted. Throws for a column that clients do not see. */
  real(name: string): string {
    const real = this.visible.get(name);
    if (real !== undefined) return quoteName(real);
    throw refusal(SqlState.undefinedColumn, `column "${name}" of relation "${this.alias.name}" does not exist`);
  }

  /** The list that `*` stands for. A role that may read only some columns gets those, so that it can read any. */
  selectList(qualifier: string, withNames = true): string {
    const all = [...this.visible];
    const readable = all.filter(([, real]) => this.readable.has(real));
    const item = ([name, real]: [string, string]): string =>
      `${quoteName(qualifier)}.${quoteName(real)}${withNames ? ` AS ${quoteName(name)}` : ''}`;
    return (readable.length > 0 ? readable : all).map(item).join(', ');
  }

  query(inherits: boolean): string {
    return `SELECT ${this.selectList('t')} FROM ${inherits ? '' : 'ONLY '}${this.realName} t`;
  }
}
