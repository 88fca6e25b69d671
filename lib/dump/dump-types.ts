import type { TargetOptions } from '../engine/target-options.js';

/** Which rows leave a database, and with which values. Each is written as its flag is, as docs/pull.md describes. */
export interface SubsetOptions {
  /** Such as `customer: country = 'NZ'`. */
  where?: readonly string[];
  /** Such as `customer=5%` or `customer=1000`. */
  sample?: readonly string[];
  /** Keys that the schema does not declare, such as `comment.post_id -> post.id`. */
  references?: readonly string[];
  /** Such as `customer.email=email`, or `auto`. Of several rules for a column, the last counts. */
  mask?: readonly string[];
  /** Under one secret, a value is always masked alike. Default: a random one. */
  maskSecret?: string;
  /** Called before the first row is read. */
  onMask?: (report: MaskReport) => void;
}

export interface MaskReport {
  masked: { column: string; rule: string }[];
  /** With `auto`: the columns of text, JSON and the like that are not masked. */
  left: string[];
}

export interface TableRows {
  /** Qualified, and quoted where SQL needs it. */
  table: string;
  rows: number;
}

/** Patterns are psql's: `*` and `?` are wild, double quotes keep case, and `schema.` may come first. */
export interface DumpOptions extends TargetOptions, SubsetOptions {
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
