import { pipeline, type Transform } from 'node:stream';
import { createGunzip, createInflate, createInflateRaw, type ZlibOptions } from 'node:zlib';
import { messageOf, PgkitError, systemCode } from '../errors.js';
import { unpackBzip2 } from './bzip2.js';
import { unpackLz4 } from './lz4.js';
import { peek } from './peek.js';
import { unpackXz } from './xz.js';

export type Compression = 'gzip' | 'zlib' | 'deflate' | 'zstd' | 'lz4' | 'bzip2' | 'xz';
type Chunks = AsyncGenerator<Buffer, void>;

/** The first bytes, in hexadecimal. bzip2's are letters, so the mark of its first block or of its end has to follow. */
const MAGIC: [Compression, RegExp][] = [
  ['gzip', /^1f8b/],
  ['zstd', /^28b52ffd/],
  ['lz4', /^04224d18/],
  ['bzip2', /^425a683[1-9](?:314159265359|177245385090)/],
  ['xz', /^fd377a585a00/],
];
const MAGIC_LENGTH = 10;
const LEAST_ZLIB_CHUNK = 128 * 1024;
/** zstd's decoder gives all that a piece holds at once, which may be thousands of times its size. */
const ZSTD_PIECE = 4096;

// An error of either stage reaches the reader through the last stream.
const through = (chunks: Chunks, transform: Transform): AsyncIterable<Buffer> =>
  pipeline(chunks, transform, () => undefined);

async function* unpackZstd(chunks: Chunks): Chunks {
  const { Decompress } = await import('fzstd');
  const output: Buffer[] = [];
  const decoder = new Decompress((data) => output.push(Buffer.from(data)));
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += ZSTD_PIECE) {
      decoder.push(chunk.subarray(start, start + ZSTD_PIECE));
      yield* output.splice(0);
    }
  }
  decoder.push(new Uint8Array(), true);
  yield* output.filter(({ length }) => length > 0);
}

const UNPACKERS: Record<Compression, (chunks: Chunks, options: ZlibOptions) => AsyncIterable<Buffer>> = {
  gzip: (chunks, options) => through(chunks, createGunzip(options)),
  zlib: (chunks, options) => through(chunks, createInflate(options)),
  deflate: (chunks, options) => through(chunks, createInflateRaw(options)),
  zstd: unpackZstd,
  lz4: unpackLz4,
  bzip2: unpackBzip2,
  xz: unpackXz,
};

/** `chunkSize` is that of the input's first chunk: large ones stay large, and a small input gets no large buffer. */
export async function* unpack(compression: Compression, chunks: Chunks, name: string, chunkSize = 0): Chunks {
  try {
    yield* UNPACKERS[compression](chunks, { chunkSize: Math.max(LEAST_ZLIB_CHUNK, chunkSize) });
  } catch (error) {
    if (error instanceof PgkitError) throw error;
    throw systemCode(error) === 'Z_BUF_ERROR' || messageOf(error) === 'unexpected EOF'
      ? new PgkitError('truncated', `${name} is truncated: its ${compression} data ends too early`, {
          hint: 'copy or download the file again',
        })
      : new PgkitError('input', `${name} is a damaged ${compression} file`, { detail: messageOf(error) });
  }
}

/** Passes the input through, unpacking it if its first bytes say that it is compressed. */
export async function* decompress(input: AsyncIterator<Buffer, void>, name: string): Chunks {
  const { head, chunks } = await peek(input, MAGIC_LENGTH);
  const [compression] = MAGIC.find(([, magic]) => magic.test(head.toString('hex', 0, MAGIC_LENGTH))) ?? [];
  yield* compression ? unpack(compression, chunks, name, head.length) : chunks;
}
