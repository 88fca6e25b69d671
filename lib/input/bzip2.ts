import { createRequire } from 'node:module';
import { setImmediate as nextTurn } from 'node:timers/promises';

type Chunks = AsyncGenerator<Buffer, void>;
/** Gives the next bits as a number. With null, it goes on to the next whole byte. */
type ReadBits = (count: number | null) => number;

interface BlockDecoder {
  /** Gives the block size, in units of 100,000 bytes. */
  header(bits: ReadBits): number;
  /** Decodes and checks one block. Gives the stream's checksum so far, or null at the stream's end. */
  decompress(bits: ReadBits, emit: (byte: number) => void, work: Int32Array, size: number, sum: number): number | null;
}

const BLOCK_UNIT = 100_000;
/** The decoder cannot wait for input. A block has at most 900,000 symbols of 20 bits, and their tables. */
const MAX_PACKED_BLOCK = 2_400_000;
const PIECE_SIZE = 128 * 1024;

/** Input that is read ahead, bit by bit. */
class BitWindow {
  private bytes: Buffer = Buffer.alloc(0);
  private position = 0;
  /** The lowest `heldCount` bits of `held` come before `position`. */
  private held = 0;
  private heldCount = 0;
  private ended = false;

  constructor(private readonly input: Chunks) {}

  async holdBlock(): Promise<void> {
    if (this.ended || this.bytes.length - this.position >= MAX_PACKED_BLOCK) return;
    const parts = [this.bytes.subarray(this.position)];
    for (let size = 0; size < MAX_PACKED_BLOCK && !this.ended;) {
      const next = await this.input.next();
      if (next.done) this.ended = true;
      else size += (parts[parts.length] = next.value).length;
    }
    [this.bytes, this.position] = [Buffer.concat(parts), 0];
  }

  /** Between streams. Tapes and some tools pad a file with zeros. */
  async hasMore(): Promise<boolean> {
    do {
      while (this.bytes[this.position] === 0) this.position++;
      await this.holdBlock();
    } while (this.bytes[this.position] === 0);
    return this.position < this.bytes.length;
  }

  readonly read: ReadBits = (count) => {
    if (count === null) return (this.heldCount = 0);
    if (count > 24) return (this.read(count - 16) << 16) | this.read(16);
    for (; this.heldCount < count; this.heldCount += 8) {
      if (this.position === this.bytes.length) throw new Error(this.ended ? 'unexpected EOF' : 'a block is too long');
      this.held = (this.held << 8) | (this.bytes[this.position++] as number);
    }
    this.heldCount -= count;
    return (this.held >>> this.heldCount) & ((1 << count) - 1);
  };
}

/** The package's own stream decodes all that it holds at once, which may be gigabytes. This takes a block at a time. */
export async function* unpackBzip2(chunks: Chunks): Chunks {
  const decoder = createRequire(import.meta.url)('unbzip2-stream/lib/bzip2.js') as BlockDecoder;
  const window = new BitWindow(chunks);
  const work = new Int32Array(9 * BLOCK_UNIT);
  const pieces: Buffer[] = [];
  let [piece, length] = [Buffer.allocUnsafe(PIECE_SIZE), 0];
  const emit = (byte: number): void => {
    piece[length++] = byte;
    if (length < PIECE_SIZE) return;
    pieces.push(piece);
    [piece, length] = [Buffer.allocUnsafe(PIECE_SIZE), 0];
  };
  while (await window.hasMore()) {
    const size = plainly(() => decoder.header(window.read)) * BLOCK_UNIT;
    for (let sum: number | null = 0; sum !== null;) {
      await window.holdBlock();
      const before: number = sum;
      sum = plainly(() => decoder.decompress(window.read, emit, work, size, before));
      yield* pieces.splice(0);
      // Several blocks are at hand, and an interrupt should not wait for them all.
      if (sum !== null) await nextTurn();
    }
  }
  if (length > 0) yield piece.subarray(0, length);
}

/** The decoder's own messages are jokes. */
function plainly<Result>(decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    throw error instanceof Error && error.name === 'Bzip2Error' ? new Error('a block or its checksum is wrong') : error;
  }
}
