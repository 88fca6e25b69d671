import fs from 'node:fs';
import path from 'node:path';
import type { Warning } from '../../engine/target-options.js';
import { PgkitError } from '../../errors.js';
import type { Bundle } from '../../input/bundle-type.js';
import { isWorkbook, listMembers, openBundle, peekFormat } from '../../input/bundle.js';
import { decompress } from '../../input/decompress.js';
import { markedEncoding } from '../../input/encodings.js';
import { recogniseBinary, WORKBOOK } from '../../input/foreign-formats.js';
import type { Source } from '../../input/source-type.js';
import { LARGE_CHUNK_SIZE, nameOf, openSource, regularFile } from '../../input/source.js';
import type { Chunks } from '../archive/archive.js';
import { findDump } from '../archive/bundled-dump.js';
import { customArchive } from '../archive/custom-archive.js';
import { bundledArchive, directoryArchive, TOC_FILE } from '../archive/folder-archive.js';
import { renderArchive } from '../archive/render.js';
import { ArchiveReader, damaged } from '../archive/toc.js';

/** A tar archive in a ZIP file is two deep. A ZIP file can be made to hold itself. */
const MAX_NESTING = 3;
const RECODED_ARCHIVE = /^(?:(?:\xff\xfe)?P\0G\0D\0M\0P\0|\xef\xbb\xbfPGDMP)/;
const CRLF_DUMP = /^(?:\xef\xbb\xbf)?--\r\n-- Pos/;
const CRLF_DUMP_IN_UTF16 = /^\xff\xfe-\0-\0\r\0\n\0-\0-\0 \0P\0/;

export interface ScriptOptions {
  signal: AbortSignal | undefined;
  onRead?: (bytes: number) => void;
  onWarning?: (warning: Warning) => void;
  /** An archive's rows need not even be read. */
  withoutData?: boolean;
}

interface Content {
  name: string;
  /** The regular file that it is, if any. */
  file: string | undefined;
  /** How many ZIP and tar files are around it. */
  depth: number;
}

export function isDirectoryArchive(source: Source): boolean {
  return typeof source === 'string' && fs.existsSync(path.join(source, TOC_FILE));
}

/** Any kind of dump as a script, not yet decoded. Ending `signal` lets go of its files. */
export async function* scriptBytes(source: Source, options: ScriptOptions): Chunks {
  const { signal, onRead, withoutData } = options;
  const name = nameOf(source);
  if (isDirectoryArchive(source)) yield* renderArchive(await directoryArchive(name, signal, onRead), !withoutData);
  else
    yield* scriptOf(
      openSource(source, signal, onRead, LARGE_CHUNK_SIZE).chunks,
      { name, file: regularFile(source), depth: 0 },
      options,
    );
}

async function* scriptOf(input: AsyncIterator<Buffer, void>, content: Content, options: ScriptOptions): Chunks {
  const { name, file, depth } = content;
  const peeked = await peekFormat(input);
  const bundle = depth < MAX_NESTING ? await openBundle(peeked, name, { ...options, file }) : undefined;
  if (bundle) return yield* scriptInBundle(bundle, content, options);

  const { head, chunks } = peeked;
  const start = head.toString('latin1', 0, 32);
  if (RECODED_ARCHIVE.test(start)) throw damaged(name, 'it was re-encoded as text, which cannot be undone');
  if (start.startsWith('PGDMP')) {
    const reader = new ArchiveReader(chunks, name);
    const toc = await reader.toc();
    if (toc.isCustom) return yield* renderArchive(customArchive(reader, toc), !options.withoutData);
    throw new PgkitError('input', `${name} is only the table of contents of an archive`, {
      hint: 'import the folder that it is in',
    });
  }
  const foreign = markedEncoding(head) ? undefined : recogniseBinary(head);
  if (foreign) throw notADump(name, foreign);
  if (CRLF_DUMP.test(start)) yield* withoutReturns(chunks, 'latin1');
  else yield* CRLF_DUMP_IN_UTF16.test(start) ? withoutReturns(chunks, 'utf16le') : chunks;
}

async function* scriptInBundle(bundle: Bundle, { name, depth }: Content, options: ScriptOptions): Chunks {
  const { signal, onWarning, withoutData } = options;
  const close = (): void => void bundle.close();
  if (signal?.aborted) close();
  signal?.addEventListener('abort', close, { once: true });
  if (isWorkbook(bundle)) throw notADump(name, WORKBOOK);
  const { file, others } = await findDump(bundle, name);
  if (others.length > 0) onWarning?.({ message: `only the dump in ${name} is read, not ${listMembers(others)}` });
  const read = path.posix.basename(file) === TOC_FILE ? undefined : bundle.members.get(file);
  if (read) yield* scriptOf(decompress(read(), name), { name, file: undefined, depth: depth + 1 }, options);
  else yield* renderArchive(await bundledArchive(bundle, file, name), !withoutData);
}

export function notADump(file: string, { kind, name }: { kind: string; name: string }): PgkitError {
  const hints: Partial<Record<string, string>> = {
    zip: 'unpack it first',
    csv: 'use pgkit load',
    prisma: 'import its folder of migrations, or let Prisma make the tables: pgkit run -- npx prisma db push',
    workbook: 'use pgkit load',
    json: 'use pgkit load',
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
