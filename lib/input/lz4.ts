import { ByteReader } from './byte-reader.js';

const FRAME_MAGIC = 0x184d2204;
const WINDOW = 64 * 1024;
const MIN_MATCH = 4;
const STORED = 0x80000000;
const [BLOCK_CHECKSUM, CONTENT_SIZE, CONTENT_CHECKSUM, DICTIONARY] = [0x10, 0x08, 0x04, 0x01];

/**
 * Unpacks LZ4 frames; npm has no streaming decoder without native code.
 * Checksums, which pg_dump does not write, are passed over.
 */
export async function* unpackLz4(input: AsyncIterator<Buffer, void>): AsyncGenerator<Buffer, void> {
  const reader = new ByteReader(input, () => new Error('unexpected EOF'));
  const word = async (): Promise<number> => (await reader.bytes(4)).readUInt32LE();
  // Earlier output comes first, since a block may refer back to it. Frames share it: they may be many and tiny.
  let output = Buffer.alloc(0);
  while (!(await reader.atEnd())) {
    if ((await word()) !== FRAME_MAGIC) throw new Error('not an LZ4 frame');
    const flags = await reader.byte();
    const blockLimit = 1 << (8 + 2 * (((await reader.byte()) >> 4) & 7));
    if (flags >> 6 !== 1 || flags & DICTIONARY) throw new Error('an unknown kind of LZ4 frame');
    await reader.bytes(flags & CONTENT_SIZE ? 9 : 1);
    if (output.length < 2 * WINDOW + blockLimit) output = Buffer.alloc(2 * WINDOW + blockLimit);
    let start = 0;
    for (let header = await word(); header !== 0; header = await word()) {
      if (header % STORED > blockLimit) throw new Error('an LZ4 block is too long');
      const block = await reader.bytes(header % STORED);
      if (flags & BLOCK_CHECKSUM) await word();
      const end =
        header >= STORED
          ? start + block.copy(output, start)
          : unpackLz4Block(block, output.subarray(0, start + blockLimit), start);
      yield Buffer.from(output.subarray(start, end));
      start = end > 2 * WINDOW ? output.copy(output, 0, end - WINDOW, end) : end;
    }
    if (flags & CONTENT_CHECKSUM) await word();
  }
}

/** Gives the end of what it wrote. */
export function unpackLz4Block(block: Buffer, output: Buffer, start: number): number {
  let [read, written] = [0, start];
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15; more; more = block[read++] === 255) length += block.readUInt8(read);
    return length;
  };
  for (;;) {
    const token = block.readUInt8(read++);
    const literals = lengthFrom(token >> 4);
    if (read + literals > block.length || written + literals > output.length) throw new Error('an LZ4 block overruns');
    for (const end = read + literals; read < end;) output[written++] = block[read++] as number;
    if (read === block.length) return written;
    const distance = block.readUInt16LE(read);
    read += 2;
    const end = written + lengthFrom(token & 15) + MIN_MATCH;
    if (distance === 0 || distance > written || end > output.length) throw new Error('an LZ4 match is out of range');
    for (; written < end; written++) output[written] = output[written - distance] as number;
  }
}
