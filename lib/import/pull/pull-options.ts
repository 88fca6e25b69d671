import type { DumpOptions } from '../../dump/dump-types.js';
import { PgkitError } from '../../errors.js';
import type { ImportOptions } from '../import-types.js';

/** What an import's options ask of the database at `url`. */
export function sourceOptions(url: string, options: ImportOptions): DumpOptions {
  const { signal, onWarning, jobs, lockWaitTimeout } = options;
  const { schemaOnly, dataOnly, schema, table, excludeTable, excludeTableData, owner, privileges, largeObjects } =
    options;
  const { where, sample, references, mask, maskSecret, onMask } = options;
  return {
    ...{ url, signal, onWarning, jobs, lockWaitTimeout },
    ...{ schemaOnly, dataOnly, schema, table, excludeTable, excludeTableData, owner, privileges, largeObjects },
    ...{ where, sample, references, mask, maskSecret, onMask },
  };
}

/** For an import without a URL, which would otherwise bring in what the user meant to keep out. */
export function refusePullOptions({ where, sample, mask, schema, excludeTable, largeObjects }: ImportOptions): void {
  const lists = { where, sample, mask, schema, 'exclude-table': excludeTable };
  const flag =
    largeObjects === false ? 'no-large-objects' : Object.entries(lists).find(([, list]) => list?.length)?.[0];
  if (flag !== undefined)
    throw new PgkitError('usage', `--${flag} works on a live database, and no source is a URL`, {
      hint: `import the file into a spare --data-dir, and use pgkit dump --${flag} there`,
    });
}

/** The code that reads a URL speaks of --url, which in an import is the target. */
export function blameSource(error: unknown): unknown {
  if (!(error instanceof PgkitError)) return error;
  const reworded = (text: string): string => text.replaceAll('--url', "the source's URL");
  error.message = reworded(error.message);
  // An import makes a missing target, but not a missing source.
  error.hint = error.hint?.includes('import creates it') ? undefined : error.hint && reworded(error.hint);
  return error;
}
