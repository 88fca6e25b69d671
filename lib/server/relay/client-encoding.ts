import { isAscii } from 'node:buffer';
import { iconvName } from '../../input/encodings.js';

export interface Transcoder {
  toUtf8(bytes: Buffer): Buffer;
  fromUtf8(bytes: Buffer): Buffer;
}

export function needsTranscoding(encoding: string | undefined, text: Buffer): boolean {
  return encoding !== 'UTF8' && iconvName(encoding ?? '') !== undefined && !isAscii(text);
}

/** In Shift JIS and its like a trail byte can look like a backslash, so text is decoded before it is lexed. */
export async function transcoderFor(encoding: string | undefined): Promise<Transcoder> {
  const { default: iconv } = await import('iconv-lite');
  const name = iconvName(encoding ?? '') ?? 'utf8';
  return {
    toUtf8: (bytes) => Buffer.from(iconv.decode(bytes, name)),
    fromUtf8: (bytes) => iconv.encode(bytes.toString(), name),
  };
}
