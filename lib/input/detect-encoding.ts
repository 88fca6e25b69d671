import { isAscii } from 'node:buffer';
import { NEWLINE } from '../sql/bytes.js';
import { iconvName } from './encodings.js';

const EVIDENCE_BYTES = 32 * 1024;
const LINE_BYTES = 400;
/** Another reading with this share of the best one's confidence leaves a doubt. */
const DOUBT = 0.8;
/** Most such files are Windows-1252, and a few letters may fit another language better by chance. */
const USUAL = { encoding: 'WIN1252', weight: 1.1 };

/** By the detector's names. Of two that give the same text, the first is named. */
const LATIN = { cp1252: 'WIN1252', cp1250: 'WIN1250', 'iso8859-2': 'LATIN2', cp1254: 'WIN1254', cp1257: 'WIN1257' };
const OTHER_SCRIPTS = {
  ...{ cp1251: 'WIN1251', 'koi8-r': 'KOI8R', cp866: 'WIN866', cp1253: 'WIN1253', cp1255: 'WIN1255', cp1256: 'WIN1256' },
  ...{ cp874: 'WIN874', gb18030: 'GB18030', big5hkscs: 'BIG5', cp932: 'SJIS', euc_jis_2004: 'EUC_JP', cp949: 'UHC' },
};
const OLD_SYSTEMS = { 'mac-roman': 'MACROMAN', cp850: 'CP850' };

export interface Reading {
  /** In PostgreSQL's spelling. */
  encoding: string;
  /** A word in which it differs from the other reading. */
  example: string;
}

export interface Detection {
  /** Undefined if the text seems to be in another script than Latin, and which is not clear. */
  encoding: string | undefined;
  /** The chosen reading, and one that is nearly as likely. */
  doubt?: [Reading, Reading];
}

/** The lines that tell something of the encoding, each from a little before its first byte beyond ASCII. */
export async function gatherEvidence(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    for (let index = isAscii(chunk) ? chunk.length : 0; index < chunk.length; index++) {
      if ((chunk[index] as number) < 0x80) continue;
      const start = Math.max(chunk.lastIndexOf(NEWLINE, index) + 1, index - 30);
      let end = Math.min(chunk.length, index + LINE_BYTES);
      const lineEnd = chunk.subarray(0, end).indexOf(NEWLINE, index);
      // No character of several bytes has one below the digits, so none is cut in two.
      if (lineEnd >= 0) end = lineEnd;
      else while (end > index && (chunk[end] ?? 0xff) >= 0x30) end--;
      parts.push(Buffer.from(chunk.subarray(start, end)), Buffer.of(NEWLINE));
      if ((size += end - start) > EVIDENCE_BYTES) return Buffer.concat(parts);
      index = end > index ? end : index + LINE_BYTES;
    }
  }
  return Buffer.concat(parts);
}

/** For text that is not all UTF-8. */
export async function detectEncoding(evidence: Buffer): Promise<Detection> {
  const asUtf8 = evidence.toString();
  const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;
  // A stray byte in UTF-8 is then an error in its own row, and garbles no other.
  if (count(asUtf8, /[^\0-\x7f\ufffd]/gu) >= Math.max(1, count(asUtf8, /\ufffd/g))) return { encoding: 'UTF8' };

  const bytes = evidence.toString('latin1');
  // Latin words seldom have two such bytes in a row, and those of other scripts have little else.
  const mayBeOtherScript = 2 * count(bytes, /[\x80-\xff](?=[\x80-\xff])/g) >= 0.7 * count(bytes, /[\x80-\xff]/g);
  const names = { ...LATIN, ...OLD_SYSTEMS, ...(mayBeOtherScript && OTHER_SCRIPTS) };
  const [{ chardet }, { default: iconv }] = await Promise.all([import('jschardet'), import('iconv-lite')]);
  const found = chardet.detectAll(evidence, {
    includeEncodings: Object.keys(names),
    ignoreThreshold: true,
    compatNames: false,
  });
  const readings = Object.entries(names).flatMap(([name, encoding]) => {
    const text = iconv.decode(evidence, iconvName(encoding) ?? name);
    const { confidence = 0 } = found.find((each) => each.encoding === name) ?? {};
    const weight = encoding === USUAL.encoding ? USUAL.weight : name in OLD_SYSTEMS ? DOUBT : 1;
    return /[\ufffd\x80-\x9f]/.test(text)
      ? []
      : { encoding, text, confidence: confidence * weight, isLatin: !(name in OTHER_SCRIPTS) };
  });
  const [likeliest, ...rest] = readings.toSorted((left, right) => right.confidence - left.confidence);
  if (!likeliest) return { encoding: undefined };
  const best = readings.find(({ text }) => text === likeliest.text) ?? likeliest;
  const rival = rest.find(({ text, confidence }) => text !== best.text && confidence >= DOUBT * likeliest.confidence);
  const isUsual = best.encoding === USUAL.encoding;
  const other =
    rival ?? (isUsual || !best.isLatin ? undefined : readings.find(({ encoding }) => encoding === USUAL.encoding));
  if (!rival && (isUsual || likeliest.confidence > 2 * (other?.confidence ?? 0))) return { encoding: best.encoding };
  if (!best.isLatin || !other) return { encoding: undefined };
  const [ours, theirs] = [best.text.split(/[\s,;|"]/), other.text.split(/[\s,;|"]/)];
  const place = ours.findIndex((word, index) => word !== theirs[index]);
  const reading = (encoding: string, words: string[]): Reading => ({
    encoding,
    example: words[place]?.slice(0, 40) ?? '',
  });
  return { encoding: best.encoding, doubt: [reading(best.encoding, ours), reading(other.encoding, theirs)] };
}
