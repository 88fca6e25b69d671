import { isAscii } from 'node:buffer';
import { PgkitError } from '../errors.js';

/**
 * PostgreSQL's encodings, by its own names, as iconv-lite calls them.
 * Japanese ones are the Windows variants, as in PostgreSQL.
 */
const ICONV_NAMES: Partial<Record<string, string>> = {
  BIG5: 'cp950',
  EUC_CN: 'gb2312',
  EUC_JP: 'eucjp',
  EUC_KR: 'euckr',
  GB18030: 'gb18030',
  GBK: 'gbk',
  ISO_8859_5: 'iso88595',
  ISO_8859_6: 'iso88596',
  ISO_8859_7: 'iso88597',
  ISO_8859_8: 'iso88598',
  KOI8R: 'koi8r',
  KOI8U: 'koi8u',
  SJIS: 'cp932',
  UHC: 'cp949',
  // PostgreSQL has neither, but spreadsheets of macOS and DOS write them.
  MACROMAN: 'macintosh',
  CP850: 'cp850',
  UTF16LE: 'utf16le',
  UTF16BE: 'utf16be',
  UTF32LE: 'utf32le',
  UTF32BE: 'utf32be',
  ...Object.fromEntries(
    [1, 2, 3, 4, 9, 10, 13, 14, 15, 16].map((part, index) => [`LATIN${index + 1}`, `iso8859${part}`]),
  ),
  ...Object.fromEntries(
    [866, 874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((page) => [`WIN${page}`, `cp${page}`]),
  ),
};

export function iconvName(encoding: string): string | undefined {
  return ICONV_NAMES[encoding];
}

const ALIASES: Partial<Record<string, string>> = {
  utf16: 'UTF16LE',
  unicode: 'UTF8',
  ascii: 'UTF8',
  shiftjis: 'SJIS',
  ansi: 'WIN1252',
  koi8: 'KOI8R',
};

/** PostgreSQL's name for an encoding that a user has named in any of the usual ways. */
export function encodingNamed(given: string): string {
  const simple = (name: string): string =>
    name
      .toLowerCase()
      .replace(/[^a-z0-9]/g, '')
      .replace(/^windows/, 'win');
  const found = ['UTF8', ...Object.keys(ICONV_NAMES)].find((name) =>
    [name, ICONV_NAMES[name] ?? name].some((each) => simple(each) === simple(given)),
  );
  const name = found ?? (Object.hasOwn(ALIASES, simple(given)) ? ALIASES[simple(given)] : undefined);
  if (name === undefined)
    throw new PgkitError('usage', `--encoding ${given} is not known`, {
      hint: `the encodings are UTF8, ${Object.keys(ICONV_NAMES).join(', ')}`,
    });
  return name;
}

export function describeEncoding(name = 'UTF8'): string {
  return name.replace(/^UTF(\d+)/, 'UTF-$1').replace(/^WIN/, 'Windows-');
}

const BYTE_ORDER_MARKS: [string, number[]][] = [
  ['UTF8', [0xef, 0xbb, 0xbf]],
  ['UTF32LE', [0xff, 0xfe, 0, 0]],
  ['UTF32BE', [0, 0, 0xfe, 0xff]],
  ['UTF16LE', [0xff, 0xfe]],
  ['UTF16BE', [0xfe, 0xff]],
];

/** The encoding that the first four bytes of a text give away, and the length of its byte-order mark. */
export function markedEncoding(head: Buffer): { encoding: string; markLength: number } | undefined {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((next, index) => head[index] === next));
  if (marked) return { encoding: marked[0], markLength: marked[1].length };
  // UTF-16 without a mark: every other byte of ASCII text is zero.
  const zeros = Array.from(head.subarray(0, 4), (next) => (next === 0 ? '0' : 'x')).join('');
  if (!isAscii(head.subarray(0, 4))) return undefined;
  return zeros === 'x0x0'
    ? { encoding: 'UTF16LE', markLength: 0 }
    : zeros === '0x0x'
      ? { encoding: 'UTF16BE', markLength: 0 }
      : undefined;
}

/** Western words never have so many different accented letters in a row; Cyrillic, Greek and Chinese ones do. */
export function looksNonLatin(line: Buffer): boolean {
  return (line.toString('latin1').match(/[\x80-\xff]{4,}/g) ?? []).some((run) => new Set(run).size >= 4);
}
