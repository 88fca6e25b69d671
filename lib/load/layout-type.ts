import type { Dialect } from './record-scanner.js';

export interface Layout {
  dialect: Dialect;
  /** How many records come before the data. */
  skipped: number;
  header: { names: string[]; line: number; raw: Buffer } | undefined;
  /** Fields in a record, without empty ones at the end. */
  width: number;
  /** The line ending of the first record. */
  lineEnding: string;
  notes: string[];
  /** It opens with `#` notes, and so may have more further down. */
  hasNotes?: boolean;
  /** What stands for NULL, where the file shows that and the options do not say. */
  nullText?: string;
  /** Every apostrophe has a backslash before it, as PHP and MySQL write them. */
  escapesApostrophes?: boolean;
  /** Rows with too few fields get NULL for the rest. */
  padsShortRows?: boolean;
  /** The quote and its escape were not given, so a later row may still prove them wrong. */
  isQuotingGuessed?: boolean;
  /** The first rows of the data. */
  sample: { cells: string[]; line: number }[];
}
