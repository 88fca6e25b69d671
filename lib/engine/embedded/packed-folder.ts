import fs from 'node:fs';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { giveTo, type EngineUser } from './engine-user.js';
import { withFile } from './with-file.js';

/*
 * A folder as one file: the files' contents, the entries as JSON, that JSON's offset, and a checksum of all before it.
 */

type Range = [start: number, end: number];
/** A folder has no content. Parents come before their children. */
type Entry = [name: string, content?: Range];

const NUMBER_LENGTH = 4;
/** Everything passes through one buffer of this size: mapping new memory for each file takes longer than copying it. */
const PIECE_BYTES = 1024 * 1024;
/** Synchronous calls are the quickest, but a pull's source waits for its next query meanwhile. */
const FILES_PER_TURN = 32;

/**
 * The three databases of a new cluster are nearly alike, so a file that equals the first of its name is not stored
 * again.
 */
export function packFolder(folder: string, packed: string): void {
  const buffer = Buffer.allocUnsafe(PIECE_BYTES);
  const firsts = new Map<string, { bytes: Buffer; content: Range }>();
  let [size, checksum] = [0, 0];
  withFile(packed, 'w', (output) => {
    const append = (bytes: Buffer): void => {
      fs.writeFileSync(output, bytes);
      [size, checksum] = [size + bytes.length, crc32(bytes, checksum)];
    };
    const store = (name: string, input: number, length: number): Range => {
      const content: Range = [size, size + length];
      for (const bytes of piecesOf(input, [0, length], buffer)) {
        const first = firsts.get(name);
        if (bytes.length === length && first?.bytes.equals(bytes)) return first.content;
        if (bytes.length === length && !first) firsts.set(name, { bytes: Buffer.from(bytes), content });
        append(bytes);
      }
      return content;
    };
    const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
    const entries = names.map((name): Entry => {
      const file = path.join(folder, name);
      const stats = fs.lstatSync(file);
      return stats.isDirectory()
        ? [name]
        : [name, withFile(file, 'r', (input) => store(path.basename(name), input, stats.size))];
    });
    append(Buffer.concat([Buffer.from(JSON.stringify(entries)), encodeNumber(size)]));
    append(encodeNumber(checksum));
  });
}

/** A file of `packFolder` that has been found intact. */
export class PackedFolder {
  /** Undefined if the file is missing or damaged. */
  static open(packed: string): PackedFolder | undefined {
    const buffer = Buffer.allocUnsafe(PIECE_BYTES);
    let input: number | undefined;
    try {
      input = fs.openSync(packed, 'r');
      return new PackedFolder(input, readEntries(input, buffer), buffer);
    } catch {
      if (input !== undefined) fs.closeSync(input);
      return undefined;
    }
  }

  private constructor(
    private readonly input: number,
    private readonly entries: Entry[],
    private readonly buffer: Buffer,
  ) {}

  /** Writes the entries whose names are wanted, which have to include their parents. */
  async unpack(folder: string, owner: EngineUser, isWanted: (name: string) => boolean): Promise<void> {
    for (const [index, [name, content]] of this.entries.filter(([name]) => isWanted(name)).entries()) {
      if (index % FILES_PER_TURN === 0) await setImmediate();
      const target = `${folder}/${name}`;
      if (content) extract(piecesOf(this.input, content, this.buffer), target);
      else fs.mkdirSync(target, { mode: 0o700 });
      giveTo(target, owner);
    }
  }

  close(): void {
    fs.closeSync(this.input);
  }
}

function readEntries(input: number, buffer: Buffer): Entry[] {
  const read = (range: Range): Buffer =>
    Buffer.concat(Array.from(piecesOf(input, range, buffer), (bytes) => Buffer.from(bytes)));
  const { size } = fs.fstatSync(input);
  let checksum = 0;
  for (const bytes of piecesOf(input, [0, size - NUMBER_LENGTH], buffer)) checksum = crc32(bytes, checksum);
  const trailerStart = size - 2 * NUMBER_LENGTH;
  const trailer = read([trailerStart, size]);
  if (trailer.readUInt32BE(NUMBER_LENGTH) !== checksum) throw new Error('the checksum differs');
  return JSON.parse(read([trailer.readUInt32BE(), trailerStart]).toString()) as Entry[];
}

function extract(pieces: Iterable<Buffer>, file: string): void {
  withFile(file, 'w', (output) => {
    for (const bytes of pieces) for (let done = 0; done < bytes.length;) done += fs.writeSync(output, bytes, done);
  });
}

/** Each piece is overwritten by the next. */
function* piecesOf(input: number, [start, end]: Range, buffer: Buffer): Generator<Buffer> {
  for (let position = start; position < end;) {
    const length = fs.readSync(input, buffer, 0, Math.min(buffer.length, end - position), position);
    if (length === 0) throw new Error('a file was cut short while it was read');
    position += length;
    yield buffer.subarray(0, length);
  }
}

function encodeNumber(value: number): Buffer {
  const bytes = Buffer.alloc(NUMBER_LENGTH);
  bytes.writeUInt32BE(value);
  return bytes;
}
