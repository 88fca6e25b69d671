import { BACKSLASH, NEWLINE, RETURN, SPACE } from '../sql/bytes.js';

export interface Dialect {
  delimiter: number;
  /** NO_QUOTE for COPY's text format, where a backslash escapes instead. */
  quote: number;
  escape: number;
  /** A quote in the file is text. `quote` is then only for the rows that are written anew. */
  isUnquoted?: boolean;
  /** The escape also stands before delimiters, as MySQL writes it. COPY knows nothing of that. */
  escapesDelimiter?: boolean;
  /** A space after the delimiter belongs to it. */
  isSpaced?: boolean;
}

export const NO_QUOTE = -2;
export const NEEDS_MORE = -1;
export const QUOTED = 1;
/** It holds escaped quotes, or stray ones. */
export const HAS_QUOTES = 2;
/** Twice the width of a spreadsheet. Beyond it fields are only counted. */
export const MAX_FIELDS = 32_768;

/**
 * Finds records and their fields in bytes, making no strings, so that a clean record can go to COPY as it is. It is
 * more forgiving than COPY: a quote inside a field is text, and any line ending will do.
 */
export class RecordScanner {
  count = 0;
  starts = new Int32Array(64);
  ends = new Int32Array(64);
  flags = new Uint8Array(64);
  /** Where the record's line ending starts. */
  contentEnd = 0;
  /** Line breaks inside its fields. */
  innerLines = 0;
  /** COPY would read it otherwise. */
  isIrregular = false;
  hasStrayQuote = false;
  isUnclosed = false;
  /** An earlier field of the record found no closing quote before here, so a later one need not look again. */
  private unclosedUntil = 0;

  constructor(readonly dialect: Dialect) {}

  /** Gives the index after the record at `start`. With `isLast`, the input ends where `bytes` does. */
  scan(bytes: Buffer, start: number, isLast: boolean): number {
    const { delimiter, quote, isUnquoted } = this.dialect;
    const { length } = bytes;
    const opener = isUnquoted ? NO_QUOTE : quote;
    const escapes = quote === NO_QUOTE ? BACKSLASH : quote;
    this.count = this.innerLines = this.unclosedUntil = 0;
    this.isIrregular = this.hasStrayQuote = this.isUnclosed = false;
    for (let index = start; ; index++) {
      let open = index;
      while (open < length && bytes[open] === SPACE && delimiter !== SPACE) open++;
      let end = open < length && bytes[open] === opener ? this.quoted(bytes, open, isLast) : undefined;
      if (end === NEEDS_MORE) return end;
      if (end === undefined) {
        for (end = index; end < length; end++) {
          const next = bytes[end];
          if (next === delimiter || next === NEWLINE || next === RETURN) break;
          if (next !== escapes) continue;
          if (quote !== NO_QUOTE) this.isIrregular = this.hasStrayQuote = true;
          else if (end + 1 < length && bytes[++end] === NEWLINE) this.innerLines++;
        }
        const isSpaced = open > index && index > start && this.dialect.isSpaced === true;
        this.isIrregular ||= isSpaced;
        this.add(isSpaced ? index + 1 : index, end, 0);
      } else if (open > index) this.isIrregular = true;
      index = end;
      if (index < length && bytes[index] === delimiter) continue;
      this.contentEnd = index;
      if (index === length || (index + 1 === length && bytes[index] === RETURN)) return isLast ? length : NEEDS_MORE;
      return index + (bytes[index] === RETURN && bytes[index + 1] === NEWLINE ? 2 : 1);
    }
  }

  /** The field's own bytes, without quotes and escapes. */
  value(bytes: Buffer, field: number): Buffer {
    const raw = bytes.subarray(this.starts[field] ?? 0, this.ends[field] ?? 0);
    if (!((this.flags[field] ?? 0) & HAS_QUOTES)) return raw;
    const { escape } = this.dialect;
    const plain = Buffer.allocUnsafe(raw.length);
    let length = 0;
    for (let index = 0; index < raw.length; index++) {
      if (raw[index] === escape && this.isEscapable(raw[index + 1])) index++;
      plain[length++] = raw[index] as number;
    }
    return plain.subarray(0, length);
  }

  texts(bytes: Buffer): string[] {
    return Array.from({ length: this.count }, (_, field) => this.value(bytes, field).toString());
  }

  /** Whether each line of the record at `start` has the delimiters of a whole row, as when two stray quotes pair up. */
  joinsRows(bytes: Buffer, start: number): boolean {
    if (this.innerLines === 0 || this.count < 2) return false;
    const delimiter = String.fromCharCode(this.dialect.delimiter);
    const lines = bytes.toString('latin1', start, this.contentEnd).split(/\r\n|\n|\r/);
    const [width, ...others] = lines.map((line) => line.split(delimiter).length);
    return width === this.count && others.every((other) => other === width);
  }

  /** Whether no field has anything in it, not even quotes. */
  isEmpty(bytes: Buffer): boolean {
    for (let field = 0; field < this.count; field++) {
      if (this.flags[field] !== 0) return false;
      for (let index = this.starts[field] as number; index < (this.ends[field] as number); index++)
        if (bytes[index] !== SPACE) return false;
    }
    return true;
  }

  /** Adds the quoted field at `open` and gives the index after it; undefined if it turns out to be no quoted field. */
  private quoted(bytes: Buffer, open: number, isLast: boolean): number | undefined {
    const { delimiter, quote, escape } = this.dialect;
    const { length } = bytes;
    let flags = QUOTED;
    let lines = 0;
    let hasStray = false;
    for (let index = open + 1; index < length; index++) {
      const next = bytes[index];
      if (next === escape && this.isEscapable(bytes[index + 1])) {
        flags |= HAS_QUOTES;
        if (bytes[++index] === delimiter) this.isIrregular = true;
      } else if (next === quote) {
        let after = index + 1;
        while (after < length && bytes[after] === SPACE && delimiter !== SPACE) after++;
        if (after === length && !isLast) return NEEDS_MORE;
        if (after === length || bytes[after] === delimiter || bytes[after] === NEWLINE || bytes[after] === RETURN) {
          this.hasStrayQuote ||= hasStray;
          this.isIrregular ||= hasStray || after > index + 1;
          this.innerLines += lines;
          this.add(open + 1, index, flags);
          return after;
        }
        hasStray = true;
        // An opening quote that was never meant as one must not swallow other records.
        if (lines > 0 || index < this.unclosedUntil) return undefined;
      } else if (next === NEWLINE || (next === RETURN && bytes[index + 1] !== NEWLINE)) {
        if (hasStray) {
          this.unclosedUntil = index;
          return undefined;
        }
        lines++;
      }
    }
    if (!isLast) return NEEDS_MORE;
    if (hasStray) {
      this.unclosedUntil = length;
      return undefined;
    }
    this.isUnclosed = true;
    this.add(open + 1, length, flags);
    return length;
  }

  private isEscapable(next: number | undefined): boolean {
    const { delimiter, quote, escape, escapesDelimiter } = this.dialect;
    return next === quote || next === escape || (next === delimiter && escapesDelimiter === true);
  }

  private add(start: number, end: number, flags: number): void {
    if (this.count >= MAX_FIELDS) {
      this.count++;
      return;
    }
    if (this.count === this.starts.length) {
      const grown = <Typed extends Int32Array | Uint8Array>(old: Typed, larger: Typed): Typed => (
        larger.set(old),
        larger
      );
      this.starts = grown(this.starts, new Int32Array(2 * this.count));
      this.ends = grown(this.ends, new Int32Array(2 * this.count));
      this.flags = grown(this.flags, new Uint8Array(2 * this.count));
    }
    this.starts[this.count] = start;
    this.ends[this.count] = end;
    this.flags[this.count++] = flags;
  }
}
