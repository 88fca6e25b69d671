import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import type { Bundle } from '../../input/bundle-type.js';
import { decompress } from '../../input/decompress.js';
import { openSource } from '../../input/source.js';
import type { Archive, Chunks } from './archive.js';
import { ArchiveReader, cutShort, damaged } from './toc.js';

export const TOC_FILE = 'toc.dat';
const SUFFIXES = ['', '.gz', '.lz4', '.zst'];

/** A member's content, decompressed. Undefined if there is no such member. */
type OpenMember = (file: string) => Chunks | undefined;

/** The directory and tar formats differ only in where their files are. */
async function archiveOf(name: string, open: OpenMember): Promise<Archive> {
  const member = (file: string): Chunks => {
    if (!/^\w[\w.]*$/.test(file)) throw damaged(name, 'it names a file outside itself');
    for (const suffix of SUFFIXES) {
      const chunks = open(file + suffix);
      if (chunks) return chunks;
    }
    throw cutShort(name, `its file ${file} is missing`);
  };
  const { entries, dumpedFrom } = await new ArchiveReader(member(TOC_FILE), name).toc();
  return {
    name,
    dumpedFrom,
    entries,
    data: ({ file }) => member(file),
    async *largeObjects({ id }) {
      // From version 1.16 on, each group of them has a list of its own.
      const list = open(`blobs_${id}.toc`) ?? member('blobs.toc');
      for (const line of (await text(list)).split('\n').filter(Boolean)) {
        const [, oid, content] = /^(\d+) (\S+)$/.exec(line) ?? [];
        if (content === undefined) throw damaged(name, 'its list of large objects is malformed');
        yield { oid: Number(oid), content: member(content) };
      }
    },
  };
}

/** A large object may itself be a compressed file, so here the name decides. */
const contentOf = (file: string, chunks: Chunks, name: string): Chunks =>
  /\.(?:gz|lz4|zst)$/.test(file) ? decompress(chunks, name) : chunks;

export function directoryArchive(
  folder: string,
  signal: AbortSignal | undefined,
  onRead?: (bytes: number) => void,
): Promise<Archive> {
  async function* read(file: string): Chunks {
    const source = openSource(file, signal, onRead);
    try {
      yield* source.stored;
    } finally {
      source.close();
    }
  }
  return archiveOf(folder, (member) => {
    const file = path.join(folder, member);
    return fs.existsSync(file) ? contentOf(file, read(file), file) : undefined;
  });
}

/** A tar archive, or a directory archive that was packed. `toc` is the path of its table of contents. */
export function bundledArchive({ members }: Bundle, toc: string, name: string): Promise<Archive> {
  return archiveOf(name, (file) => {
    const read = members.get(path.posix.join(path.posix.dirname(toc), file));
    return read && contentOf(file, read(), name);
  });
}
