import { COUNTING, isCounted, type Counting } from '../compat/counted-tables.js';
import type { Connection } from '../engine/connection.js';
import type { Description } from '../sql/description/description.js';
import { tentatively } from '../templater/tentatively.js';
import type { ChangedTable } from './undo/changed-tables.js';

const STANDINGS = `
  SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name, ${COUNTING} AS counting
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = ANY ($1::pg_catalog.oid[])`;

interface Standing {
  oid: number;
  name: string;
  counting: Counting;
}

interface Entry extends Pick<ChangedTable, 'name' | 'isNew' | 'tookRows'> {
  counting?: Counting;
  isEmptied?: boolean;
}

/** Whether the rows that statements report may differ, after this one, from those that tables hold. */
export function upsetsCount(description: Description, hasTriggers: boolean): boolean {
  switch (description.kind) {
    case 'insert':
    case 'copy':
      return hasTriggers || description.traits.execution.mayUpdateInstead;
    case 'create':
      return description.traits.computesValues || description.modifiers.some((word) => word.startsWith('temp'));
    case 'update':
      return hasTriggers;
    default:
      return description.traits.isOpaque || ['delete', 'merge', 'truncate', 'drop'].includes(description.verb);
  }
}

/** The tables that an import has made or filled in one database, and their rows, as they are at the end. */
export class Census {
  rows = 0;
  private readonly tables = new Map<number, Entry>();
  private readonly ledger = new Set<number>();
  /** Counting takes time, so it is done only if something has made it necessary. */
  private needsCount = false;

  get names(): string[] {
    return [...this.tables.values()]
      .filter(({ counting = 'never', tookRows, isEmptied }) => isCounted(counting, tookRows && !isEmptied))
      .map(({ name }) => name);
  }

  /** For the tables that say which migrations are applied. Whatever their names, one more row in them is no news. */
  ignore(tables: number[]): void {
    for (const oid of tables) this.ledger.add(oid);
  }

  /** Call when a session's script has ended. */
  async update(connection: Connection, changed: readonly ChangedTable[], needsCount: boolean): Promise<void> {
    const { tables } = this;
    for (const { oid, name, isNew, tookRows } of changed.filter(({ kind }) => kind !== 'm')) {
      const known = tables.get(oid);
      if (!known && !isNew && this.ledger.has(oid)) continue;
      tables.set(oid, { name, isNew: known?.isNew ?? isNew, tookRows: tookRows || known?.tookRows === true });
    }
    if (tables.size > 0) await this.readStandings(connection);
    const filled = [...tables.values()].filter(({ tookRows }) => tookRows);
    const counted = filled.filter(({ counting }) => counting !== 'never');
    // What the statements reported includes the rows of tables that do not count.
    this.needsCount ||= needsCount || counted.length < filled.length;
    // In a table from before, the new rows cannot be told from its own.
    if (this.needsCount && counted.every(({ isNew }) => isNew)) await this.count(connection, counted);
  }

  /** A table may have been renamed or dropped since an earlier session. */
  private async readStandings(connection: Connection): Promise<void> {
    const found = await connection.rows<Standing>(STANDINGS, [[...this.tables.keys()]]);
    const standings = new Map(found.map((standing) => [standing.oid, standing]));
    for (const [oid, table] of this.tables) {
      const standing = standings.get(oid);
      if (standing) Object.assign(table, standing);
      else this.tables.delete(oid);
    }
  }

  /** Changes nothing if the role may not read them all. */
  private async count(connection: Connection, tables: Entry[]): Promise<void> {
    const queries = tables.map(({ name }) => `(SELECT pg_catalog.count(*) FROM ONLY ${name})`);
    const counts =
      tables.length === 0
        ? []
        : await tentatively(connection, async () => {
            await connection.run('SET LOCAL row_security = off');
            const { rows } = await connection.texts(`SELECT pg_catalog.unnest(ARRAY[${queries.join()}])`);
            return rows.map(([count]) => Number(count));
          });
    if (!counts) return;
    for (const [index, table] of tables.entries()) table.isEmptied = counts[index] === 0;
    this.rows = counts.reduce((total, count) => total + count, 0);
  }
}
