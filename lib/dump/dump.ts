import { Readable } from 'node:stream';
import { rollBackAndClose } from '../engine/commit.js';
import { openEngine } from '../engine/open-engine.js';
import { PgkitError } from '../errors.js';
import type { DumpOptions } from './dump-types.js';

const PIECE_BYTES = 64 * 1024;

/**
 * A database as portable SQL, read in one snapshot. The stream fails with a PgkitError; destroying it stops the dump.
 */
export function dump(options: DumpOptions = {}): Readable {
  return Readable.from(inLargerPieces(generate(options)), { objectMode: false });
}

async function* generate(options: DumpOptions): AsyncGenerator<Buffer | string> {
  const { schemaOnly, dataOnly, clean, rowsPerInsert = 1 } = options;
  if (dataOnly && (schemaOnly || clean))
    throw new PgkitError('usage', `--data-only cannot be combined with ${clean ? '--clean' : '--schema-only'}`);
  if (!(rowsPerInsert >= 1)) throw new PgkitError('usage', '--rows-per-insert must be at least 1');
  // Kysely loads while PostgreSQL starts.
  const [engine, { dumpFrom }] = await Promise.all([
    openEngine(options, { mustExist: true }),
    import('./dump-from.js'),
  ]);
  try {
    const connection = await engine.connectOwn();
    const stopWatching = connection.abortOn(options.signal);
    let finished = false;
    try {
      yield* dumpFrom(connection, options);
      finished = true;
    } finally {
      stopWatching();
      if (!finished) await connection.abort();
      await rollBackAndClose(connection);
    }
  } finally {
    await engine.close();
  }
}

async function* inLargerPieces(pieces: AsyncIterable<Buffer | string>): AsyncGenerator<Buffer> {
  let gathered: Buffer[] = [];
  let size = 0;
  for await (const piece of pieces) {
    const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
    gathered.push(bytes);
    size += bytes.length;
    if (size < PIECE_BYTES) continue;
    yield gathered.length === 1 ? bytes : Buffer.concat(gathered);
    [gathered, size] = [[], 0];
  }
  yield Buffer.concat(gathered);
}
