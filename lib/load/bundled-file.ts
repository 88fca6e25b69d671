import { PgkitError } from '../errors.js';
import type { Bundle } from '../input/bundle-type.js';
import { listMembers, payloadOf } from '../input/bundle.js';
import { decompress } from '../input/decompress.js';
import { Spool } from '../input/spool.js';

/** A copy of the one file in a ZIP or tar file. */
export function copySoleFile(bundle: Bundle, name: string): Promise<Spool> {
  const files = payloadOf(bundle);
  const read = files.length === 1 ? bundle.members.get(files[0] ?? '') : undefined;
  if (read) return Spool.of(decompress(read(), name));
  const content = files.length === 0 ? 'no data in it' : `several files in it: ${listMembers(files)}`;
  throw new PgkitError('input', `${name} is a ${bundle.kind} file with ${content}`, {
    hint: files.length === 0 ? undefined : 'unpack it, and load each file; for a dump, use pgkit import',
  });
}
