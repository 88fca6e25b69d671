import * as byte from './bytes.js';
import type { SqlText } from './statement.js';

export interface Token {
  /** A `word` is a keyword or an unquoted name; a `name` is in double quotes. */
  kind: 'word' | 'name' | 'string' | 'number' | 'symbol';
  /** Words are folded to lower case and names unquoted. Empty for a string: see `stringValue`. */
  text: string;
  start: number;
  end: number;
  /** Parentheses around the token. A parenthesis is outside its own pair. */
  depth: number;
}

const NUMBER = /^(?:0[xob][0-9a-f_]+|[\d_]*\.?[\d_]*(?:e[+-]?\d+)?)/i;

/** Lexes lazily, so that looking at the head of a huge statement costs nothing. Comments are dropped. */
export function* tokenize({ bytes, standardStrings }: SqlText): Generator<Token, void> {
  let depth = 0;
  for (let start = skipBlanks(bytes, 0); start < bytes.length;) {
    const first = byte.byteAt(bytes, start);
    const literalEnd = stringEnd(bytes, start, standardStrings);
    let token: Token;
    if (literalEnd !== undefined) {
      token = { kind: 'string', text: '', start, end: literalEnd, depth };
    } else if (byte.isWordStart(first)) {
      const end = byte.skipWhile(bytes, start, byte.isWordPart);
      token = { kind: 'word', text: wordAt(bytes, start, end), start, end, depth };
    } else if (first === byte.DOUBLE_QUOTE) {
      const end = quotedEnd(bytes, start, false);
      token = {
        kind: 'name',
        text: bytes.toString('utf8', start + 1, end - 1).replaceAll('""', '"'),
        start,
        end,
        depth,
      };
    } else if (byte.isDigit(first) || (first === byte.DOT && byte.isDigit(byte.byteAt(bytes, start + 1)))) {
      const text = numberAt(bytes, start);
      token = { kind: 'number', text, start, end: start + text.length, depth };
    } else {
      if (first === byte.CLOSE_PAREN && depth > 0) depth--;
      token = { kind: 'symbol', text: String.fromCharCode(first), start, end: start + 1, depth };
      if (first === byte.OPEN_PAREN) depth++;
    }
    yield token;
    start = skipBlanks(bytes, token.end);
  }
}

/** The text that a string token stands for. */
export function stringValue({ bytes, standardStrings }: SqlText, token: Token): string {
  if (bytes[token.start] === byte.DOLLAR) {
    const tagLength = bytes.indexOf(byte.DOLLAR, token.start + 1) + 1 - token.start;
    return bytes.toString('utf8', token.start + tagLength, token.end - tagLength);
  }
  const escapes = hasEscapes(bytes, token.start, standardStrings);
  let value = '';
  for (let open = bytes.indexOf(byte.QUOTE, token.start); open < token.end;) {
    const close = quotedEnd(bytes, open, escapes);
    const body = bytes.toString('utf8', open + 1, close - 1);
    value += escapes ? unescape(body) : body.replaceAll("''", "'");
    open = skipBlanks(bytes, close);
  }
  return value;
}

/** Whether `gap`, between two string literals, joins them into one. */
export function joinsLiterals(gap: Buffer): boolean {
  let index = byte.skipSpace(gap, 0);
  while (gap[index] === byte.MINUS && gap[index + 1] === byte.MINUS) {
    index = byte.skipSpace(gap, lineEnd(gap, index));
  }
  return index === gap.length && gap.some(byte.isLineEnd);
}

const RECENT_WORDS = new Array<string>(1024).fill('');
const MAX_RECENT_LENGTH = 64;

/** PostgreSQL folds ASCII letters only. A script repeats its words, and comparing is quicker than decoding. */
function wordAt(bytes: Buffer, start: number, end: number): string {
  let hash = 0;
  for (let index = start; index < end; index++) hash = (31 * hash + (bytes[index] as number)) % RECENT_WORDS.length;
  const recent = RECENT_WORDS[hash] as string;
  let isSame = recent.length === end - start;
  for (let index = start; isSame && index < end; index++) {
    const current = bytes[index] as number;
    const folded = current >= 0x41 && current <= 0x5a ? byte.foldCase(current) : current;
    isSame = current < 0x80 && recent.charCodeAt(index - start) === folded;
  }
  if (isSame) return recent;
  const word = bytes.toString('utf8', start, end).replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  if (word.length <= MAX_RECENT_LENGTH) RECENT_WORDS[hash] = word;
  return word;
}

function numberAt(bytes: Buffer, start: number): string {
  let text = '';
  let index = start;
  for (; index < start + 8 && byte.isDigit(byte.byteAt(bytes, index)); index++)
    text += String.fromCharCode(bytes[index] as number);
  const next = byte.byteAt(bytes, index);
  if (next !== byte.DOT && !byte.isTagPart(next)) return text;
  return NUMBER.exec(bytes.toString('latin1', start, start + 64))?.[0] ?? '0';
}

function lineEnd(bytes: Buffer, start: number): number {
  return byte.skipWhile(bytes, start, (next) => !byte.isLineEnd(next));
}

function skipBlanks(bytes: Buffer, start: number): number {
  for (let index = start; ;) {
    index = byte.skipSpace(bytes, index);
    if (bytes[index] === byte.MINUS && bytes[index + 1] === byte.MINUS) index = lineEnd(bytes, index);
    else if (bytes[index] === byte.SLASH && bytes[index + 1] === byte.STAR) index = blockCommentEnd(bytes, index);
    else return index;
  }
}

function blockCommentEnd(bytes: Buffer, start: number): number {
  let nesting = 0;
  for (let index = start; index < bytes.length; index++) {
    if (bytes[index] === byte.SLASH && bytes[index + 1] === byte.STAR) {
      nesting++;
      index++;
    } else if (bytes[index] === byte.STAR && bytes[index + 1] === byte.SLASH) {
      if (--nesting === 0) return index + 2;
      index++;
    }
  }
  return bytes.length;
}

function hasEscapes(bytes: Buffer, start: number, standardStrings: boolean): boolean {
  return !standardStrings || byte.foldCase(byte.byteAt(bytes, start)) === byte.LOWER_E;
}

/** The end of the string literal at `start`, if one starts there. */
function stringEnd(bytes: Buffer, start: number, standardStrings: boolean): number | undefined {
  const first = byte.byteAt(bytes, start);
  if (first === byte.DOLLAR) return dollarQuotedEnd(bytes, start);
  const prefixed = bytes[start + 1] === byte.QUOTE && 'bBeEnNxX'.includes(String.fromCharCode(first));
  if (first !== byte.QUOTE && !prefixed) return undefined;
  const escapes = hasEscapes(bytes, start, standardStrings);
  for (let open = prefixed ? start + 1 : start; ;) {
    const end = quotedEnd(bytes, open, escapes);
    open = skipBlanks(bytes, end);
    if (bytes[open] !== byte.QUOTE || !joinsLiterals(bytes.subarray(end, open))) return end;
  }
}

function quotedEnd(bytes: Buffer, open: number, escapes: boolean): number {
  const quote = bytes[open];
  for (let index = open + 1; index < bytes.length; index++) {
    if (escapes && bytes[index] === byte.BACKSLASH) index++;
    else if (bytes[index] === quote && bytes[++index] !== quote) return index;
  }
  return bytes.length;
}

function dollarQuotedEnd(bytes: Buffer, start: number): number | undefined {
  if (byte.isDigit(byte.byteAt(bytes, start + 1))) return undefined;
  const tagEnd = byte.skipWhile(bytes, start + 1, byte.isTagPart);
  if (bytes[tagEnd] !== byte.DOLLAR) return undefined;
  const tag = bytes.subarray(start, tagEnd + 1);
  const close = bytes.indexOf(tag, tagEnd + 1);
  return close < 0 ? bytes.length : close + tag.length;
}

const NAMED_ESCAPES: Record<string, string> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

const UNICODE_ESCAPE =
  /\\(?:u([dD][89abAB][\da-fA-F]{2}\\u[\da-fA-F]{4}|[\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4}))/y;
const BYTE_ESCAPE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2})|(.))/sy;

/** Resolves the backslash escapes and doubled quotes of an E'' string's body. */
export function unescape(body: string): string {
  // Several escapes may make one character, so it works on bytes: in place, since none is shorter than what it means.
  const bytes = Buffer.from(body);
  const source = bytes.toString('latin1');
  let length = 0;
  for (let index = 0; index < source.length; index++) {
    UNICODE_ESCAPE.lastIndex = BYTE_ESCAPE.lastIndex = index;
    const unicode = source[index] === '\\' ? UNICODE_ESCAPE.exec(source) : null;
    const escape = unicode ?? (source[index] === '\\' ? BYTE_ESCAPE.exec(source) : null);
    if (escape) index += escape[0].length - 1;
    else if (source.startsWith("''", index)) index++;
    if (unicode) length += bytes.write(textOf(unicode), length);
    else bytes[length++] = escape ? byteOf(escape) : source.charCodeAt(index);
  }
  return bytes.toString('utf8', 0, length);
}

function textOf([, units, codePoint = '']: RegExpExecArray): string {
  if (units === undefined) return String.fromCodePoint(parseInt(codePoint, 16));
  return String.fromCharCode(...units.split('\\u').map((unit) => parseInt(unit, 16)));
}

function byteOf([, octal, hex, character = '']: RegExpExecArray): number {
  if (octal !== undefined) return parseInt(octal, 8);
  if (hex !== undefined) return parseInt(hex, 16);
  return (NAMED_ESCAPES[character] ?? character).charCodeAt(0);
}
