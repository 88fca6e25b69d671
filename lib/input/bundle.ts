import path from 'node:path';
import type { Bundle } from './bundle-type.js';
import { recogniseBinary } from './foreign-formats.js';
import { peek, type Peeked } from './peek.js';
import { Spool } from './spool.js';
import type { ZipOptions } from './zip.js';

const TAR_BLOCK = 512;
const ZIP_START = /^PK(?:\x03\x04|\x05\x06)/;
const NAMES_SHOWN = 8;

/** What archivers and file managers add, and what is written for people. */
const CLUTTER = /(?:^|\/)(?:__MACOSX\/|\.[^./])|(?:^|\/)(?:Thumbs\.db|desktop\.ini)$/i;
const NOTES = /^(?:read_?me|licen[cs]e|copying|changelog)(?:\.(?:md|txt|rst|html?|pdf))?$/i;

/** Reads enough to tell a format by. Text from a slow pipe is not held up for the sake of a tar header. */
export async function peekFormat(input: AsyncIterator<Buffer, void>): Promise<Peeked> {
  const first = await peek(input, 20);
  return first.head.includes(0) ? peek(first.chunks, TAR_BLOCK) : first;
}

export function bundleKind(head: Buffer): Bundle['kind'] | undefined {
  const start = head.toString('latin1', 0, TAR_BLOCK);
  if (ZIP_START.test(start)) return recogniseBinary(head)?.kind === 'workbook' ? undefined : 'ZIP';
  // Old versions of pg_dump did not write the mark.
  return (start.includes('\0') && start.startsWith('ustar', 257)) || start.startsWith('toc.dat\0') ? 'tar' : undefined;
}

/** Undefined, with nothing read, if the input is no ZIP or tar file. `file` is the regular file it is from. */
export async function openBundle(
  { head, chunks }: Peeked,
  name: string,
  { file, signal, onRead, opensWorkbooks }: ZipOptions & { file: string | undefined; opensWorkbooks?: boolean },
): Promise<Bundle | undefined> {
  const kind = opensWorkbooks && ZIP_START.test(head.toString('latin1', 0, 4)) ? 'ZIP' : bundleKind(head);
  if (kind === undefined) return undefined;
  if (kind === 'tar') return (await import('./tar.js')).openTar(chunks, name);
  const { openZip } = await import('./zip.js');
  const inPlace = file === undefined ? undefined : await Spool.over(file);
  // The file may be a ZIP file that was compressed again.
  if (inPlace && ZIP_START.test((await peek(inPlace.read(0, 4), 4)).head.toString('latin1')))
    return openZip(inPlace, name, { signal, onRead: onRead && after(head.length, onRead) });
  await inPlace?.close();
  return openZip(await Spool.of(chunks), name, { signal });
}

/** Passes on no count of the first bytes, which were counted when they were peeked at. */
function after(counted: number, onRead: (bytes: number) => void): (bytes: number) => void {
  let credit = counted;
  return (bytes) => {
    onRead(Math.max(0, bytes - credit));
    credit = Math.max(0, credit - bytes);
  };
}

/** The members that the bundle was made for. */
export function payloadOf({ members }: Bundle): string[] {
  return [...members.keys()].filter((file) => !CLUTTER.test(file) && !NOTES.test(path.posix.basename(file)));
}

/** A workbook is a ZIP file too, and its first bytes do not always show it. */
export function isWorkbook({ members }: Bundle): boolean {
  return members.has('[Content_Types].xml') || (members.has('mimetype') && members.has('content.xml'));
}

export function listMembers(files: string[]): string {
  const more = files.length - NAMES_SHOWN;
  return files.slice(0, NAMES_SHOWN).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
