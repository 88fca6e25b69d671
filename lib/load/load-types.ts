import type { TargetOptions } from '../engine/target-options.js';

/** What is not given is detected. */
export interface LoadOptions extends TargetOptions {
  /** As SQL spells it, with or without its schema. Default: the first file's name. */
  table?: string;
  /** Default `csv`. `text` and `binary` are COPY's own formats, which are not interpreted. */
  format?: 'csv' | 'tsv' | 'text' | 'binary';
  /** Of a workbook, by name or from 1; or the key of an array in a JSON object. Default: the first with values. */
  sheet?: string;
  delimiter?: string;
  /** `none` makes quotes text. */
  quote?: string;
  escape?: string;
  null?: string;
  header?: boolean;
  /** How many lines stand above the table. With it, no title is looked for. */
  skip?: number;
  /** A row with too few fields gets NULL for the rest. */
  padShortRows?: boolean;
  /** Column names, or `*`. */
  forceNull?: readonly string[];
  forceNotNull?: readonly string[];
  encoding?: string;
  /** The columns that the fields go to, in order, whatever a header says. */
  columns?: readonly string[];
  /** From a header name, or a field's number, to a column; to an empty name leaves the field out. */
  map?: Readonly<Record<string, string>>;
  dateOrder?: 'dmy' | 'mdy' | 'ymd';
  decimal?: 'point' | 'comma';
  create?: boolean;
  /** With `create`: from a column's name to its type, such as `numeric(8, 2)`. */
  types?: Readonly<Record<string, string>>;
  truncate?: boolean;
  /** Merges on the primary key. */
  onConflict?: 'skip' | 'update';
  /** A path. Bad rows go there, and their lines and reasons to the same path with `.log` added. */
  rejects?: string;
  /** With `rejects`: more bad rows than this fail the load. */
  maxErrors?: number;
  /** Does everything and keeps nothing. */
  dryRun?: boolean;
  onProgress?: (progress: LoadProgress) => void;
}

export interface LoadProgress {
  file: string;
  /** `examining` is a pass that settles types, or how numbers and dates are written. */
  phase: 'examining' | 'loading';
  bytesRead: number;
  bytesTotal: number;
  rows: number;
}

export interface LoadedFile {
  name: string;
  /** How it was read, in phrases for people. */
  detected: string[];
  /** The column that each field went to; null for one that was left out. */
  columns: (string | null)[];
}

export interface LoadResult {
  /** Qualified, and quoted where SQL needs it. */
  table: string;
  /** For a folder: all its tables, of which `table` is the first. */
  tables?: string[];
  /** The statement that `create` ran. */
  createTable?: string;
  files: LoadedFile[];
  /** Always the sum of the next three. Titles, headers and empty rows do not count. */
  rowsRead: number;
  rowsLoaded: number;
  rowsRejected: number;
  /** Not stored, because of `onConflict` or a trigger. */
  rowsSkipped: number;
  /** The files that rejected rows went to. */
  rejectFiles: string[];
  seconds: number;
}
