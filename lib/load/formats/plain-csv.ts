import type { RecordScanner } from '../record-scanner.js';

/** Opens a record that holds no values. A value that starts so is quoted. */
const MARK = 0x21;
const NEEDS_QUOTES = /^(?:$|[ !#\\])|[",\r\n]| $/;

/** Stands for an empty line of the original, so that later rows keep their numbers. */
export const GAP = '!\n';

const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;

export function headerRecord(names: readonly string[]): string {
  return `${names.map(quoted).join(',')}\n`;
}

export function valueRecord(values: readonly (string | null)[]): string {
  let record = '';
  for (let field = 0; field < values.length; field++) {
    const value = values[field] ?? null;
    if (field > 0) record += ',';
    if (value !== null) record += NEEDS_QUOTES.test(value) ? quoted(value) : value;
  }
  return record.includes('\0')
    ? flawedRecord('a value holds the character U+0000, which PostgreSQL cannot store', record, values.length)
    : `${record}\n`;
}

/** A row that could not be read. It is too wide, so that it also fails when a file of rejects is loaded unmended. */
export function flawedRecord(flaw: string, original: string, width: number): string {
  const texts = [original, flaw].map((text) => quoted(text.replaceAll('\0', '\\u0000')));
  return `!,${texts.join(',')}${','.repeat(width)}!\n`;
}

export function isGap(bytes: Buffer, start: number, end: number): boolean {
  return bytes[start] === MARK && end - start === GAP.length;
}

/** Why the record that the scanner has just found could not be read. */
export function flawOf(scanner: RecordScanner, bytes: Buffer, start: number): string | undefined {
  return bytes[start] === MARK ? scanner.value(bytes, 2).toString() : undefined;
}
