import fs from 'node:fs';
import { addAbortSignal, Readable } from 'node:stream';
import { abortedError, messageOf, PgkitError, systemCode } from '../errors.js';
import { statAnyFile } from '../special-files.js';
import { decompress } from './decompress.js';
import type { Source } from './source-type.js';

const CHUNK_SIZE = 128 * 1024;
/** For a reader that mostly passes its chunks on, and so spends its time on their number. */
export const LARGE_CHUNK_SIZE = 512 * 1024;

const FILE_PROBLEMS: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
};

export function nameOf(source: Source): string {
  return typeof source === 'string' ? source : source.name;
}

export function isFolder(source: Source): boolean {
  return typeof source === 'string' && fs.existsSync(source) && statAnyFile(source)?.isDirectory() === true;
}

/** The source's path, unless it is a stream, a pipe or missing. */
export function regularFile(source: Source): string | undefined {
  return typeof source === 'string' && fs.existsSync(source) && statAnyFile(source)?.isFile() ? source : undefined;
}

export function unreadable(name: string, error: unknown): PgkitError {
  const shown = systemCode(error) === 'ENOENT' ? withoutLogin(name) : name;
  return new PgkitError(
    'input',
    `cannot read ${shown}: ${FILE_PROBLEMS[systemCode(error) ?? ''] ?? messageOf(error)}`,
    {
      ...(error instanceof PgkitError && { detail: error.detail, hint: error.hint }),
      cause: error,
    },
  );
}

/** A name that is no file may be a mistyped URL, with a password before its last @. */
function withoutLogin(name: string): string {
  const [colon, at] = [name.indexOf(':'), name.lastIndexOf('@')];
  return colon >= 0 && colon < at ? `${name.slice(0, colon)}:***${name.slice(at)}` : name;
}

/** The size of a source, where it is known. Throws if it cannot be read, so that a typo is found before any work. */
export function measure(source: Source): number | undefined {
  if (typeof source !== 'string') return undefined;
  try {
    fs.accessSync(source, fs.constants.R_OK);
    const stats = statAnyFile(source);
    if (stats?.isDirectory()) throw Object.assign(new Error(), { code: 'EISDIR' });
    return stats?.isFile() ? stats.size : undefined;
  } catch (error) {
    throw unreadable(source, error);
  }
}

export interface OpenSource {
  /** The content, decompressed. */
  chunks: AsyncIterator<Buffer, void>;
  /** The content as it is, to be read instead. */
  stored: AsyncGenerator<Buffer, void>;
  close(): void;
}

/** `onRead` is told of the bytes taken from the source itself, before decompression. */
export function openSource(
  source: Source,
  signal: AbortSignal | undefined,
  onRead?: (bytes: number) => void,
  chunkSize = CHUNK_SIZE,
): OpenSource {
  const name = nameOf(source);
  const content =
    typeof source === 'string' ? fs.createReadStream(source, { highWaterMark: chunkSize }) : source.content;
  const stream = content instanceof Readable ? content : Readable.from(content, { highWaterMark: 1 });
  const closed = new AbortController();
  const close = (): void => {
    signal?.removeEventListener('abort', close);
    closed.abort();
  };
  addAbortSignal(closed.signal, stream).on('error', () => undefined);
  signal?.addEventListener('abort', close);
  if (signal?.aborted) close();

  async function* read(): AsyncGenerator<Buffer, void> {
    try {
      for await (const chunk of stream as AsyncIterable<Uint8Array | string>) {
        const bytes =
          typeof chunk === 'string' ? Buffer.from(chunk) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
        onRead?.(bytes.length);
        // A program's own stream may hand over everything at once.
        for (let start = 0; start < bytes.length; start += chunkSize) yield bytes.subarray(start, start + chunkSize);
      }
    } catch (error) {
      throw signal?.aborted ? abortedError() : unreadable(name, error);
    }
  }
  const stored = read();
  return { chunks: decompress(stored, name), stored, close };
}
