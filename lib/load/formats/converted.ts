import type { Spool } from '../../input/spool.js';

/**
 * What is known of a file that is no CSV file, and has been copied into one: UTF-8, commas, double quotes, and NULL as
 * an empty field without quotes. `--null` has been applied. Each row of the original has one record, and
 * `plain-csv.ts` has the two kinds of record that hold no values.
 */
export interface Converted {
  /** What it was, in phrases for people. */
  notes: string[];
  /** Its first record names the fields, and no row is a title or empty. Otherwise that is detected as in CSV. */
  isHeaded: boolean;
  /** By field: the type that a new column gets, where the file has types of its own. Null if it has no values. */
  types?: (string | null | undefined)[];
  /** By field: how many records come before those that have the type. It holds only if they are not data. */
  typedAfter?: number[];
  /** By field: it holds real numbers with a decimal point, though perhaps among texts. */
  hasFractions?: boolean[];
  /** By field: it holds strings of JSON's, which have lost their quotes. */
  hasBareStrings?: boolean[];
}

export interface Conversion {
  csv: Spool;
  converted: Converted;
}

/** The content of a file, after it was unpacked. */
export interface Unpacked {
  name: string;
  head: Buffer;
  /** For random access. The caller closes it. */
  spool(): Promise<Spool>;
  /** As UTF-8, from the start. */
  text(): AsyncGenerator<Buffer, void>;
}
