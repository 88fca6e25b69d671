import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { messageOf, PgkitError } from '../../errors.js';
import { decompress } from '../../input/decompress.js';
import { openSource } from '../../input/source.js';
import { Spool } from '../../input/spool.js';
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
  const { entries } = await new ArchiveReader(member(TOC_FILE), name).toc();
  return {
    name,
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

/** Repacking puts the members in any order, so they are first copied to where they can be picked from. */
export async function tarArchive(input: Chunks, name: string): Promise<Archive> {
  const { default: tar } = await import('tar-stream');
  const members = new Map<string, [start: number, end: number]>();
  async function* contents(): Chunks {
    const extract = tar.extract();
    Readable.from(input)
      .on('error', (error) => extract.destroy(error))
      .pipe(extract);
    let size = 0;
    try {
      for await (const entry of extract) {
        const start = size;
        for await (const chunk of entry as AsyncIterable<Buffer>) {
          size += chunk.length;
          yield chunk;
        }
        if (entry.header.type === 'file') members.set(path.posix.normalize(entry.header.name), [start, size]);
      }
    } catch (error) {
      if (error instanceof PgkitError) throw error;
      throw /unexpected end/i.test(messageOf(error)) ? cutShort(name) : damaged(name, 'a tar header is malformed');
    }
  }
  const spool = await Spool.of(contents());
  try {
    const [toc, ...others] = [...members.keys()].filter((file) => path.posix.basename(file) === TOC_FILE);
    if (toc === undefined || others.length > 0)
      throw new PgkitError(
        'input',
        `${name} is a tar file with ${toc ? 'several archives' : 'no archive'} of pg_dump in it`,
        { hint: 'unpack it, and import what it holds' },
      );
    const archive = await archiveOf(name, (file) => {
      const range = members.get(path.posix.join(path.posix.dirname(toc), file));
      return range && contentOf(file, spool.read(...range), name);
    });
    return { ...archive, close: () => spool.close() };
  } catch (error) {
    await spool.close();
    throw error;
  }
}
