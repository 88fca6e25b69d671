import { unpack } from '../../input/decompress.js';
import { peek } from '../../input/peek.js';
import { LARGE_CHUNK_SIZE } from '../../input/source.js';
import type { Archive, Chunks } from './archive.js';
import { damaged, type ArchiveReader, type Toc, type TocEntry } from './toc.js';

const [DATA_BLOCK, LARGE_OBJECT_BLOCK] = [1, 3];

/** `reader` stands after the table of contents. */
export function customArchive(reader: ArchiveReader, { entries, compression, dumpedFrom }: Toc): Archive {
  const { name } = reader;
  async function beginBlock(kind: number, entry: TocEntry): Promise<void> {
    if ((await reader.byte()) !== kind || (await reader.int()) !== entry.id)
      throw damaged(name, `the data of ${entry.name} is not where it should be`);
  }
  async function* stored(): Chunks {
    const gathered: Buffer[] = [];
    let size = 0;
    const fills = (piece: Buffer): boolean => {
      gathered.push(piece);
      return (size += piece.length) >= LARGE_CHUNK_SIZE;
    };
    const flush = (): Buffer => {
      size = 0;
      return Buffer.concat(gathered.splice(0));
    };
    // A chunk is 4 KiB, or uncompressed a single row, so a promise for each would cost more than the rest of its way.
    for (let length; (length = reader.intAtHand() ?? (await reader.int())) !== 0;) {
      if (length < 0) throw damaged(name, 'a length is impossible');
      const whole = reader.bytesAtHand(length);
      if (whole && fills(whole)) yield flush();
      if (!whole) for await (const piece of reader.pieces(length)) if (fills(piece)) yield flush();
    }
    if (size > 0) yield flush();
  }
  async function* content(): Chunks {
    const { head, chunks } = await peek(stored(), 1);
    yield* compression && head.length > 0 ? unpack(compression, chunks, name, head.length) : chunks;
  }
  return {
    name,
    dumpedFrom,
    entries,
    async *data(entry) {
      await beginBlock(DATA_BLOCK, entry);
      yield* content();
    },
    async *largeObjects(entry) {
      await beginBlock(LARGE_OBJECT_BLOCK, entry);
      // An OID is written as a signed number.
      for (let oid = await reader.int(); oid !== 0; oid = await reader.int())
        yield { oid: oid >>> 0, content: content() };
    },
    async end() {
      if (await reader.atEnd()) return;
      if ([DATA_BLOCK, LARGE_OBJECT_BLOCK].includes(await reader.byte()))
        throw damaged(name, 'it has data that its table of contents does not list');
    },
  };
}
