import type { DumpOptions } from '../dump/dump-types.js';
import type { TargetOptions } from '../engine/target-options.js';

type Selection = 'table' | 'excludeTable' | 'excludeTableData' | 'schema' | 'owner' | 'privileges' | 'lockWaitTimeout';

/** The target is the current database. The options that select are those of `dump`. */
export interface DiffOptions extends TargetOptions, Pick<DumpOptions, Selection> {
  /** Default: true if a side is a folder of migrations. */
  schemaOnly?: boolean;
  /** How many added, removed and changed rows of each table to give as examples. Default 0. */
  rows?: number;
}

export interface Difference {
  /** The two sides, fit to show. */
  from: string;
  to: string;
  objects: ObjectChange[];
  /** Those whose rows differ. */
  tables: TableChange[];
}

export interface ObjectChange {
  action: 'added' | 'dropped' | 'changed';
  /** In PostgreSQL's words: `table`, `column`, `constraint`, `index`, `function`, `policy`, `grant` and so on. */
  type: string;
  /** Quoted where SQL needs it. That of a grant is `to ROLE`. */
  name: string;
  /** What it is a part of, outermost first: the table of a column, or the table and column of a grant. */
  within: { type: string; name: string }[];
  /** Null where a side has no such property. Passwords are masked. */
  properties: { name: string; from: string | null; to: string | null }[];
}

export interface TableChange {
  table: string;
  /** The primary key by which rows were matched. Without one, a changed row counts as removed and added. */
  key: string[] | null;
  added: number;
  removed: number;
  changed: number;
  /** Those in which a changed row differs. */
  changedColumns: string[];
  examples: RowChange[];
}

/** Values as PostgreSQL prints them, by column. An added row has no `from`, and a removed one no `to`. */
export interface RowChange {
  from: Record<string, string | null> | null;
  to: Record<string, string | null> | null;
}
