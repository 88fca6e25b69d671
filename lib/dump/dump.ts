import { Readable } from 'node:stream';
import { PgkitError } from '../errors.js';
import { checkDumpOptions } from './check-options.js';
import type { DumpOptions } from './dump-types.js';
import { writeDump } from './write-dump.js';

const PIECE_BYTES = 64 * 1024;

/**
 * A database as portable SQL, read in one snapshot. The stream fails with a PgkitError; destroying it stops the dump.
 */
export function dump(options: DumpOptions = {}): Readable {
  return Readable.from(inLargerPieces(generate(options)), { objectMode: false });
}

async function* generate(options: DumpOptions): AsyncGenerator<Buffer | string> {
  await checkDumpOptions(options);
  if (!['inserts', 'copy', undefined].includes(options.format))
    throw new PgkitError('usage', 'the format of a dump is inserts or copy', { hint: 'dumpCsv writes CSV files' });
  yield* writeDump(options, async () => (await import('./write/script.js')).writeScript);
}

/** Joins the many short statements. Rows come in large pieces already. */
async function* inLargerPieces(pieces: AsyncIterable<Buffer | string>): AsyncGenerator<Buffer> {
  let gathered = '';
  for await (const piece of pieces) {
    const isText = typeof piece === 'string';
    if (isText && (gathered += piece).length < PIECE_BYTES) continue;
    if (gathered !== '') yield Buffer.from(gathered);
    gathered = '';
    if (!isText && piece.length > 0) yield piece;
  }
  yield Buffer.from(gathered);
}
