/**
 * What is known of a file that is no CSV file, and has been copied into one: UTF-8, commas, double quotes, and NULL as
 * an empty field without quotes.
 */
export interface Converted {
  /** What it was, in phrases for people. */
  notes: string[];
  /** Its first record names the fields, and no row is a title or empty. Otherwise that is detected as in any CSV file. */
  isHeaded: boolean;
  /** By field: the type that a new column gets, where the file has types of its own. Such a field is not interpreted. */
  types?: (string | undefined)[];
}
