import { PgkitError } from '../errors.js';
import type { DumpOptions } from './dump-types.js';

const MAX_JOBS = 64;

export function checkDumpOptions({ schemaOnly, dataOnly, clean, rowsPerInsert = 1, jobs = 1 }: DumpOptions): void {
  if (dataOnly && (schemaOnly || clean))
    throw new PgkitError('usage', `--data-only cannot be combined with ${clean ? '--clean' : '--schema-only'}`);
  if (!(rowsPerInsert >= 1)) throw new PgkitError('usage', '--rows-per-insert must be at least 1');
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MAX_JOBS)
    throw new PgkitError('usage', `--jobs must be from 1 to ${MAX_JOBS}`);
}
