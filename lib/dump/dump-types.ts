import type { TargetOptions } from '../engine/target-options.js';

/** Patterns are psql's: `*` and `?` are wild, double quotes keep case, and `schema.` may come first. */
export interface DumpOptions extends TargetOptions {
  /** Default `inserts`. */
  format?: 'inserts' | 'copy';
  /** Default 100. A statement also ends once it is 1 MiB long. */
  rowsPerInsert?: number;
  schemaOnly?: boolean;
  dataOnly?: boolean;
  /** Patterns. What these tables need comes with them. */
  table?: readonly string[];
  excludeTable?: readonly string[];
  excludeTableData?: readonly string[];
  schema?: readonly string[];
  /** False leaves out who owns what. */
  owner?: boolean;
  /** False leaves out grants and default privileges. */
  privileges?: boolean;
  /** Drops each object, if it exists, before creating it. */
  clean?: boolean;
  /** False leaves out large objects. */
  largeObjects?: boolean;
  /** How many sessions read rows. Default: this machine's cores, up to 4. It does not change the output. */
  jobs?: number;
  /** How long to wait for the tables' locks: milliseconds, or a time such as `30s`. Default: without limit. */
  lockWaitTimeout?: number | string;
  onProgress?: (progress: DumpProgress) => void;
}

export interface DumpProgress {
  /** The table that is being read. */
  table: string | undefined;
  tablesDone: number;
  tablesTotal: number;
  /** Those done and their rows, as an import counts them: a migration history, for one, is left out. */
  tables: number;
  rows: number;
}
