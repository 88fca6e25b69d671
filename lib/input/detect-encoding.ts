import { isAscii } from 'node:buffer';
import { NEWLINE } from '../sql/bytes.js';
import { iconvName, looksNonLatin } from './encodings.js';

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

/** Below this, the detector has recognised no language. */
const NO_LANGUAGE = 0.02;
/** Fewer bytes than this fit some script by chance. */
const MIN_OTHER_SCRIPT_BYTES = 6;
const MIN_OTHER_SCRIPT_KINDS = 4;

interface Candidate {
  encoding: string;
  text: string;
  confidence: number;
  isLatin: boolean;
  isReadable: boolean;
}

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

const count = (text: string, pattern: RegExp): number => text.match(pattern)?.length ?? 0;

/** For text that is not all UTF-8. */
export async function detectEncoding(evidence: Buffer): Promise<Detection> {
  const asUtf8 = evidence.toString();
  // A stray byte in UTF-8 is then an error in its own row, and garbles no other.
  if (count(asUtf8, /[\x80-\ufffc]/g) >= Math.max(1, count(asUtf8, /\ufffd/g))) return { encoding: 'UTF8' };

  const all = await candidatesFor(evidence);
  const ranked = all.toSorted((left, right) => right.confidence - left.confidence);
  const [likeliest, ...rest] = ranked.filter(({ isReadable }) => isReadable);
  const [first] = ranked;
  // The line that it cannot read is then an error. Another encoding would read them all, and wrongly.
  if (first && first.confidence > 4 * (likeliest?.confidence ?? 0) && first.confidence > 0.5)
    return { encoding: first.encoding };
  if (!likeliest) return { encoding: undefined };
  const best = all.find(({ text }) => text === likeliest.text) ?? likeliest;
  const rival = rest.find((other) => other.text !== best.text && isRival(other, likeliest));
  const usual = all.find(({ encoding, isReadable }) => encoding === USUAL.encoding && isReadable);
  // Where no other script is sure, and no word looks like one, it is a few Western signs in a row.
  if (!best.isLatin && rival && usual && !looksNonLatin(evidence)) return withDoubt(usual, best);
  if (!best.isLatin)
    return {
      encoding:
        rival || count(evidence.toString('latin1'), /[\x80-\xff]/g) < MIN_OTHER_SCRIPT_BYTES
          ? undefined
          : best.encoding,
    };
  return rival ? withDoubt(best, rival) : { encoding: best.encoding };
}

function withDoubt(best: Candidate, rival: Candidate): Detection {
  const [ours, theirs] = [best.text.split(/[\s,;|"]/), rival.text.split(/[\s,;|"]/)];
  const place = ours.findIndex((word, index) => word !== theirs[index]);
  const reading = ({ encoding }: Candidate, words: string[]): Reading => ({
    encoding,
    example: words[place]?.slice(0, 40) ?? '',
  });
  return { encoding: best.encoding, doubt: [reading(best, ours), reading(rival, theirs)] };
}

function isRival(other: Candidate, best: Candidate): boolean {
  if (other.encoding === USUAL.encoding && best.isLatin) return 2 * other.confidence >= best.confidence;
  // Signs such as £ and ° need no language.
  const hasOnlyChance =
    best.confidence < NO_LANGUAGE && other.encoding === 'WIN1250' && /[^\P{L}a-z]/iu.test(best.text);
  return hasOnlyChance || other.confidence >= DOUBT * best.confidence;
}

async function candidatesFor(evidence: Buffer): Promise<Candidate[]> {
  const bytes = evidence.toString('latin1');
  // Latin words seldom have two such bytes in a row, and those of other scripts have little else.
  const isDense = 3 * count(bytes, /[\x80-\xff](?=[\x80-\xff])/g) >= count(bytes, /[\x80-\xff]/g);
  const mayBeOtherScript = isDense && new Set(bytes.match(/[\x80-\xff]/g)).size >= MIN_OTHER_SCRIPT_KINDS;
  const names = { ...LATIN, ...OLD_SYSTEMS, ...(mayBeOtherScript && OTHER_SCRIPTS) };
  const [{ chardet }, { default: iconv }] = await Promise.all([import('jschardet'), import('iconv-lite')]);
  const found = chardet.detectAll(evidence, {
    includeEncodings: Object.keys(names),
    ignoreThreshold: true,
    compatNames: false,
  });
  return Object.entries(names).map(([name, encoding]) => {
    const text = iconv.decode(evidence, iconvName(encoding) ?? name);
    const { confidence = 0 } = found.find((each) => each.encoding === name) ?? {};
    const weight = encoding === USUAL.encoding ? USUAL.weight : name in OLD_SYSTEMS ? DOUBT : 1;
    return {
      encoding,
      text,
      confidence: confidence * weight,
      isLatin: !(name in OTHER_SCRIPTS),
      isReadable: !/[\ufffd\x80-\x9f]/.test(text),
    };
  });
}
