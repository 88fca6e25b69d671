import { PgkitError } from '../errors.js';
import type { Bundle } from '../input/bundle-type.js';
import { isWorkbook, listMembers, openBundle, payloadOf, peekFormat } from '../input/bundle.js';
import { decompress } from '../input/decompress.js';
import type { Source } from '../input/source-type.js';
import { nameOf, openSource, regularFile } from '../input/source.js';
import { Spool } from '../input/spool.js';

/**
 * The path of a file that can be read where it is, or a copy of the content, or what `readWorkbook` makes of it.
 * A workbook is a ZIP file, and may lie in another.
 */
export async function unpack<Read>(
  source: Source,
  signal: AbortSignal | undefined,
  readWorkbook: (bundle: Bundle) => Promise<Read>,
): Promise<string | Spool | Read> {
  const [name, file] = [nameOf(source), regularFile(source)];
  const opened = openSource(source, signal);
  let outer: Bundle | undefined;
  let inner: Bundle | undefined;
  try {
    const peeked = await peekFormat(opened.chunks);
    outer = await openBundle(peeked, name, { file, signal, opensWorkbooks: true });
    if (!outer) return file ?? (await Spool.of(peeked.chunks));
    if (isWorkbook(outer)) return await readWorkbook(outer);
    const sole = await peekFormat(soleFile(outer, name));
    inner = await openBundle(sole, name, { file: undefined, signal, opensWorkbooks: true });
    if (!inner) return await Spool.of(sole.chunks);
    if (isWorkbook(inner)) return await readWorkbook(inner);
    throw new PgkitError('input', `${name} holds another ${inner.kind} archive`, { hint: 'unpack it first' });
  } finally {
    opened.close();
    await inner?.close();
    await outer?.close();
  }
}

function soleFile(bundle: Bundle, name: string): AsyncGenerator<Buffer, void> {
  const files = payloadOf(bundle);
  const read = files.length === 1 ? bundle.members.get(files[0] ?? '') : undefined;
  if (read) return decompress(read(), name);
  const content = files.length === 0 ? 'no data in it' : `several files in it: ${listMembers(files)}`;
  throw new PgkitError('input', `${name} is a ${bundle.kind} file with ${content}`, {
    hint: files.length === 0 ? undefined : 'unpack it, and load each file; for a dump, use pgkit import',
  });
}
