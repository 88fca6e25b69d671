import { countRows } from '../../dump/count-rows.js';
import type { TableRows } from '../../dump/dump-types.js';
import type { ImportOptions } from '../import-types.js';
import { blameSource, sourceOptions } from './pull-options.js';

/** The rows that each table would give. The target is not even opened. */
export function previewPull(url: string, options: ImportOptions): Promise<TableRows[]> {
  return countRows(sourceOptions(url, options)).catch((error: unknown) => {
    throw blameSource(error);
  });
}
