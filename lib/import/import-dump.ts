import type { Source } from '../input/source-type.js';
import type { ImportOptions, ImportResult } from './import-types.js';
import { runImport } from './run-import.js';

/**
 * Imports dumps, scripts, migration folders and the databases that URLs name, in order.
 * Rejects with a PgkitError whose `outcome` says what was kept.
 */
export function importDump(sources: Source | readonly Source[], options: ImportOptions = {}): Promise<ImportResult> {
  return runImport(sources, options);
}
