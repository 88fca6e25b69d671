import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, PgkitError, systemCode } from '../errors.js';
import { peek } from './peek.js';

const GZIP_MAGIC = Buffer.from([0x1f, 0x8b]);

/** Passes the input through, unpacking it if its first bytes say gzip. */
export async function* decompress(input: AsyncIterator<Buffer, void>, name: string): AsyncGenerator<Buffer, void> {
  const { head, chunks } = await peek(input, GZIP_MAGIC.length);
  if (!head.subarray(0, GZIP_MAGIC.length).equals(GZIP_MAGIC)) {
    yield* chunks;
    return;
  }
  try {
    // An error of either stage reaches the reader through the last stream.
    yield* pipeline(chunks, createGunzip({ chunkSize: 128 * 1024 }), () => undefined) as AsyncIterable<Buffer>;
  } catch (error) {
    if (error instanceof PgkitError) throw error;
    throw systemCode(error) === 'Z_BUF_ERROR'
      ? new PgkitError('truncated', `${name} is truncated: its gzip data ends too early`, {
          hint: 'copy or download the file again',
        })
      : new PgkitError('input', `${name} is a damaged gzip file`, { detail: messageOf(error) });
  }
}
