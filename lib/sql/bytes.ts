export const TAB = 0x09;
export const NEWLINE = 0x0a;
export const RETURN = 0x0d;
export const SPACE = 0x20;
export const DOUBLE_QUOTE = 0x22;
export const DOLLAR = 0x24;
export const QUOTE = 0x27;
export const OPEN_PAREN = 0x28;
export const CLOSE_PAREN = 0x29;
export const STAR = 0x2a;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const SLASH = 0x2f;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const SEMICOLON = 0x3b;
export const OPEN_BRACKET = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_BRACKET = 0x5d;
export const LOWER_E = 0x65;

/** What `byteAt` gives past the end of a buffer. */
export const END = -1;

export function byteAt(bytes: Buffer, index: number): number {
  return index < bytes.length ? (bytes[index] as number) : END;
}

/** Only meaningful when compared with a lower-case ASCII letter. */
export function foldCase(byte: number): number {
  return byte | 0x20;
}

export function isSpace(byte: number): boolean {
  return byte === SPACE || (byte >= TAB && byte <= RETURN);
}

export function isLineEnd(byte: number): boolean {
  return byte === NEWLINE || byte === RETURN;
}

export function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= 0x39;
}

/** As in PostgreSQL's lexer, every byte outside ASCII is a letter. */
export function isWordStart(byte: number): boolean {
  return (foldCase(byte) >= 0x61 && foldCase(byte) <= 0x7a) || byte === 0x5f || byte >= 0x80;
}

/** A byte of a dollar tag or of a psql variable's name. */
export function isTagPart(byte: number): boolean {
  return isWordStart(byte) || isDigit(byte);
}

export function isWordPart(byte: number): boolean {
  return isTagPart(byte) || byte === DOLLAR;
}

/** The first index from `start` on whose byte fails `test`. */
export function skipWhile(bytes: Buffer, start: number, test: (byte: number) => boolean): number {
  let index = start;
  while (index < bytes.length && test(bytes[index] as number)) index++;
  return index;
}

export function skipSpace(bytes: Buffer, start: number): number {
  let index = start;
  while (isSpace(byteAt(bytes, index))) index++;
  return index;
}

/** Whether the whole word at `start` is `word`, which must be in lower case. */
export function isWordAt(bytes: Buffer, start: number, word: string): boolean {
  for (let offset = 0; offset < word.length; offset++) {
    if (foldCase(byteAt(bytes, start + offset)) !== word.charCodeAt(offset)) return false;
  }
  return !isWordPart(byteAt(bytes, start + word.length));
}

/** From here on, a call of Node's own comparison is quicker than a loop. */
const LONG_TEXT = 40;

export function hasAt(bytes: Buffer, start: number, text: Buffer): boolean {
  if (start + text.length > bytes.length) return false;
  const checked = text.length > LONG_TEXT ? text.length - 4 : 0;
  for (let index = text.length - 1; index >= checked; index--) if (bytes[start + index] !== text[index]) return false;
  return checked === 0 || text.compare(bytes, start, start + text.length) === 0;
}

export function countNewlines(bytes: Buffer, start = 0, end: number = bytes.length): number {
  let count = 0;
  const range = bytes.subarray(start, end);
  for (let index = range.indexOf(NEWLINE); index >= 0; index = range.indexOf(NEWLINE, index + 1)) count++;
  return count;
}
