import { decompress } from 'fzstd';
import type { Compressors } from 'hyparquet';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { unpackLz4Block } from '../../../input/lz4.js';

const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

function rawLz4(input: Uint8Array, length: number): Uint8Array {
  const output = Buffer.alloc(length);
  return output.subarray(0, unpackLz4Block(bufferOf(input), output, 0));
}

/** Hadoop puts two sizes before each block. Other writers gave the same name to a bare block. */
function hadoopLz4(bytes: Uint8Array, length: number): Uint8Array {
  const input = bufferOf(bytes);
  const blocks: [block: Buffer, size: number][] = [];
  let [read, total] = [0, 0];
  while (read + 8 <= input.length) {
    const [size, end] = [input.readUInt32BE(read), read + 8 + input.readUInt32BE(read + 4)];
    blocks.push([input.subarray(read + 8, end), size]);
    [read, total] = [end, total + size];
  }
  const isFramed = read === input.length && total === length;
  return isFramed ? Buffer.concat(blocks.map(([block, size]) => rawLz4(block, size))) : rawLz4(input, length);
}

/** hyparquet brings Snappy. Node and the unpackers for dumps have the rest, so no further package is needed. */
export const CODECS: Compressors = {
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length + 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length + 1 }),
  ZSTD: (input) => decompress(input),
  LZ4: hadoopLz4,
  LZ4_RAW: rawLz4,
};
