import path from 'node:path';
import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import yauzl, { type Entry, type ZipFile } from 'yauzl';
import { messageOf, PgkitError, throwIfAborted } from '../errors.js';
import type { Bundle } from './bundle-type.js';
import { unpack, type Compression } from './decompress.js';
import type { Spool } from './spool.js';

type Chunks = AsyncGenerator<Buffer, void>;

/** What is kept of an entry: a backup may have some hundred thousand. */
type Member = Pick<Entry, 'compressedSize' | 'compressionMethod' | 'crc32' | 'relativeOffsetOfLocalHeader'> & {
  isEncrypted: boolean;
};

const STORED = 0;
const METHODS: Partial<Record<number, Compression>> = { 8: 'deflate', 12: 'bzip2', 93: 'zstd', 95: 'xz' };

export interface ZipOptions {
  signal: AbortSignal | undefined;
  onRead?: (bytes: number) => void;
}

class SpoolReader extends yauzl.RandomAccessReader {
  constructor(private readonly spool: Spool) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.spool.read(start, end), { objectMode: false });
  }
}

/** The library reads the directory. It checks no checksum and knows only deflate, so the members are unpacked here. */
export async function openZip(spool: Spool, name: string, { signal, onRead }: ZipOptions): Promise<Bundle> {
  function explain(error: unknown): PgkitError {
    throwIfAborted(signal);
    if (error instanceof PgkitError) return error;
    const hint = 'copy or download the file again';
    return /signature not found/.test(messageOf(error))
      ? new PgkitError('truncated', `${name} is truncated: the directory at the end of a ZIP file is missing`, { hint })
      : new PgkitError('input', `${name} is a damaged ZIP file`, { detail: messageOf(error), hint });
  }

  async function* stored(zip: ZipFile, member: Member): Chunks {
    const { fileDataStart } = await zip.readLocalFileHeaderPromise(member as unknown as Entry, { minimal: true });
    for await (const chunk of spool.read(fileDataStart, fileDataStart + member.compressedSize)) {
      onRead?.(chunk.length);
      yield chunk;
    }
  }

  async function* content(zip: ZipFile, file: string, member: Member): Chunks {
    const compression = METHODS[member.compressionMethod];
    if (member.isEncrypted || (!compression && member.compressionMethod !== STORED)) {
      const why = member.isEncrypted
        ? 'is encrypted'
        : `is packed by a method (${member.compressionMethod}) that pgkit lacks`;
      throw new PgkitError('input', `${file} in ${name} ${why}`, { hint: 'unpack it first' });
    }
    try {
      const packed = stored(zip, member);
      yield* checked(compression ? unpack(compression, packed, name) : packed, file, member.crc32);
    } catch (error) {
      throw explain(error);
    }
  }

  const members = new Map<string, () => Chunks>();
  try {
    // No member is written to disk, so a name that the library would refuse, such as an absolute one, does no harm.
    const options = { autoClose: false, decodeStrings: false };
    const zip = await yauzl.fromRandomAccessReaderPromise(new SpoolReader(spool), spool.size, options);
    for await (const entry of zip.eachEntry()) {
      const { compressedSize, compressionMethod, crc32, relativeOffsetOfLocalHeader } = entry;
      const isEncrypted = entry.isEncrypted();
      const member = { compressedSize, compressionMethod, crc32, relativeOffsetOfLocalHeader, isEncrypted };
      const file = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false);
      if (!file.endsWith('/')) members.set(path.posix.normalize(file), () => content(zip, file, member));
    }
  } catch (error) {
    await spool.close();
    throw explain(error);
  }
  return { kind: 'ZIP', members, close: () => spool.close() };
}

/** Holds the last chunk back until the checksum fits, since a reader that has all it needs does not ask for more. */
async function* checked(chunks: Chunks, file: string, expected: number): Chunks {
  let sum = 0;
  let held: Buffer | undefined;
  for await (const chunk of chunks) {
    if (held) yield held;
    sum = crc32((held = chunk), sum);
  }
  if (sum !== expected) throw new Error(`the checksum of ${file} is wrong`);
  if (held) yield held;
}
