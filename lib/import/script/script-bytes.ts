import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../errors.js';
import { markedEncoding } from '../../input/encodings.js';
import { recogniseBinary } from '../../input/foreign-formats.js';
import { peek } from '../../input/peek.js';
import type { Source } from '../../input/source-type.js';
import { nameOf, openSource } from '../../input/source.js';
import type { Archive, Chunks } from '../archive/archive.js';
import { customArchive } from '../archive/custom-archive.js';
import { directoryArchive, tarArchive, TOC_FILE } from '../archive/folder-archive.js';
import { renderArchive } from '../archive/render.js';
import { ArchiveReader, damaged } from '../archive/toc.js';

const TAR_BLOCK = 512;
const RECODED_ARCHIVE = /^(?:(?:\xff\xfe)?P\0G\0D\0M\0P\0|\xef\xbb\xbfPGDMP)/;
const CRLF_DUMP = /^(?:\xef\xbb\xbf)?--\r\n-- Pos/;
const CRLF_DUMP_IN_UTF16 = /^\xff\xfe-\0-\0\r\0\n\0-\0-\0 \0P\0/;

export interface ScriptOptions {
  signal: AbortSignal | undefined;
  onRead?: (bytes: number) => void;
  /** An archive's rows need not even be read. */
  withoutData?: boolean;
}

export function isDirectoryArchive(source: Source): boolean {
  return typeof source === 'string' && fs.existsSync(path.join(source, TOC_FILE));
}

/** Any kind of dump as a script, not yet decoded. Ending `signal` lets go of its files. */
export async function* scriptBytes(source: Source, { signal, onRead, withoutData }: ScriptOptions): Chunks {
  const name = nameOf(source);
  async function* rendered(archive: Archive): Chunks {
    const close = (): void => void archive.close?.();
    if (signal?.aborted) close();
    signal?.addEventListener('abort', close, { once: true });
    yield* renderArchive(archive, !withoutData);
  }
  if (isDirectoryArchive(source)) return yield* rendered(await directoryArchive(name, signal, onRead));

  // Text from a slow pipe is not held up for the sake of a tar header.
  const first = await peek(openSource(source, signal, onRead).chunks, 20);
  const { head, chunks } = first.head.includes(0) ? await peek(first.chunks, TAR_BLOCK) : first;
  const start = head.toString('latin1', 0, TAR_BLOCK);
  if (RECODED_ARCHIVE.test(start)) throw damaged(name, 'it was re-encoded as text, which cannot be undone');
  if (start.startsWith('PGDMP')) {
    const reader = new ArchiveReader(chunks, name);
    const toc = await reader.toc();
    if (toc.isCustom) return yield* rendered(customArchive(reader, toc));
    throw new PgkitError('input', `${name} is only the table of contents of an archive`, {
      hint: 'import the folder that it is in',
    });
  }
  if ((start.includes('\0') && start.startsWith('ustar', 257)) || start.startsWith(`${TOC_FILE}\0`))
    return yield* rendered(await tarArchive(chunks, name));
  const foreign = markedEncoding(head) ? undefined : recogniseBinary(head);
  if (foreign) throw notADump(name, foreign);
  if (CRLF_DUMP.test(start)) yield* withoutReturns(chunks, 'latin1');
  else yield* CRLF_DUMP_IN_UTF16.test(start) ? withoutReturns(chunks, 'utf16le') : chunks;
}

export function notADump(file: string, { kind, name }: { kind: string; name: string }): PgkitError {
  const hints: Partial<Record<string, string>> = {
    zip: 'unpack it first',
    csv: 'use pgkit load',
    workbook: 'save it as CSV, and use pgkit load',
    html: 'a download may have fetched a page in place of the file',
    sql: 'it has to be converted, with a tool such as pgloader',
  };
  return new PgkitError('input', `${file} is ${name}, not a PostgreSQL dump`, { hint: hints[kind] });
}

/**
 * pg_dump ends no line with CR LF. Whatever changed its first line, a terminal or Windows, changed those inside values
 * too.
 */
async function* withoutReturns(chunks: Chunks, encoding: 'latin1' | 'utf16le'): Chunks {
  const width = encoding === 'latin1' ? 1 : 2;
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([held, chunk]);
    const text = bytes.toString(encoding);
    const whole = text.endsWith('\r') ? text.slice(0, -1) : text;
    held = bytes.subarray(whole.length * width);
    if (whole !== '') yield Buffer.from(whole.replaceAll('\r\n', '\n'), encoding);
  }
  if (held.length > 0) yield held;
}
