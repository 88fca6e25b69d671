import path from 'node:path';
import { Readable } from 'node:stream';
import tar from 'tar-stream';
import { messageOf, PgkitError } from '../errors.js';
import type { Bundle } from './bundle-type.js';
import { Spool } from './spool.js';

type Chunks = AsyncGenerator<Buffer, void>;

/** The members come in any order, so they are first copied to where they can be picked from. */
export async function openTar(input: Chunks, name: string): Promise<Bundle> {
  const members = new Map<string, () => Chunks>();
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
        const end = size;
        if (entry.header.type === 'file')
          members.set(path.posix.normalize(entry.header.name), () => spool.read(start, end));
      }
    } catch (error) {
      if (error instanceof PgkitError) throw error;
      throw /unexpected end/i.test(messageOf(error))
        ? new PgkitError('truncated', `${name} is truncated: the archive ends too early`, {
            hint: 'make or copy the file again',
          })
        : new PgkitError('input', `${name} is a damaged archive: a tar header is malformed`, {
            hint: 'a text-mode transfer, docker run -t or a PowerShell redirect does this; write it straight to a file',
          });
    }
  }
  const spool = await Spool.of(contents());
  return { kind: 'tar', members, close: () => spool.close() };
}
