import type { Connection } from '../engine/connection.js';
import type { Description } from '../sql/description/description.js';
import { tentatively } from '../templater/try-copy.js';
import type { ChangedTable } from './undo/changed-tables.js';

const NAMES = `
  SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = ANY ($1::pg_catalog.oid[])`;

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
  private readonly tables = new Map<number, ChangedTable>();
  private readonly ignored = new Set<number>();
  /** Counting takes time, so it is done only if something has made it necessary. */
  private needsCount = false;
  /** A table from before has taken rows, and its own cannot be told from the new ones. */
  private hasAppended = false;

  get names(): string[] {
    return [...this.tables.values()].filter(({ isOwn }) => isOwn).map(({ name }) => name);
  }

  /** For the tables that say which migrations are applied. */
  ignore(tables: number[]): void {
    for (const oid of tables) this.ignored.add(oid);
  }

  /** Call when a session's script has ended. */
  async update(connection: Connection, changed: readonly ChangedTable[], needsCount: boolean): Promise<void> {
    const { tables } = this;
    if (tables.size > 0) await this.followRenames(connection);
    for (const table of changed.filter(({ oid }) => !this.ignored.has(oid))) {
      const known = tables.get(table.oid);
      this.hasAppended ||= !table.isNew && !known && table.kind !== 'm';
      const tookRows = table.tookRows || known?.tookRows === true;
      if (table.kind !== 'm')
        tables.set(table.oid, { ...table, tookRows, isOwn: table.isOwn || known?.isOwn === true });
    }
    this.needsCount ||= needsCount;
    if (this.needsCount && !this.hasAppended) this.rows = (await this.count(connection)) ?? this.rows;
  }

  private async followRenames(connection: Connection): Promise<void> {
    const found = await connection.rows<{ oid: number; name: string }>(NAMES, [[...this.tables.keys()]]);
    const names = new Map(found.map(({ oid, name }) => [oid, name]));
    for (const [oid, table] of this.tables) {
      const name = names.get(oid);
      if (name === undefined) this.tables.delete(oid);
      else this.tables.set(oid, { ...table, name });
    }
  }

  /** Undefined if the role may not read them all. */
  private count(connection: Connection): Promise<number | undefined> {
    const filled = [...this.tables.values()].filter(({ tookRows, isOwn }) => tookRows && isOwn);
    const counts = filled.map(({ name }) => `(SELECT pg_catalog.count(*) FROM ONLY ${name})`);
    return tentatively(connection, async () => {
      await connection.run('SET LOCAL row_security = off');
      const { rows } = await connection.texts(`SELECT pg_catalog.unnest(ARRAY[${[0, ...counts].join()}])`);
      return rows.reduce((total, [count]) => total + Number(count), 0);
    });
  }
}
