import { PgkitError } from '../errors.js';
import type { DumpOptions, SubsetOptions } from './dump-types.js';

const MAX_JOBS = 64;

export function hasSubset({ where = [], sample = [] }: SubsetOptions): boolean {
  return where.length + sample.length > 0;
}

export function hasMasks({ mask = [] }: SubsetOptions): boolean {
  return mask.length > 0;
}

/** In JavaScript nothing else would stop a mask in another form from being passed over, and the real values copied. */
export function checkSubsetTypes(options: SubsetOptions): void {
  if ('masks' in options) throw new PgkitError('usage', 'there is no option masks', { hint: 'it is called mask' });
  for (const name of ['where', 'sample', 'references', 'mask'] as const) {
    const given: unknown = options[name] ?? [];
    if (!Array.isArray(given) || given.some((item) => typeof item !== 'string'))
      throw new PgkitError('usage', `the option ${name} takes an array of texts, each as --${name} takes it`);
  }
}

/** Finds a typo before any work. */
export async function checkDumpOptions(options: DumpOptions): Promise<void> {
  const { schemaOnly, dataOnly, clean, rowsPerInsert = 1, jobs = 1, maskSecret } = options;
  checkSubsetTypes(options);
  if (dataOnly && (schemaOnly || clean))
    throw new PgkitError('usage', `--data-only cannot be combined with ${clean ? '--clean' : '--schema-only'}`);
  if (!(rowsPerInsert >= 1)) throw new PgkitError('usage', '--rows-per-insert must be at least 1');
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MAX_JOBS)
    throw new PgkitError('usage', `--jobs must be from 1 to ${MAX_JOBS}`);
  if (maskSecret === '') throw new PgkitError('usage', '--mask-secret is empty');
  if (hasSubset(options)) (await import('./subset/choices.js')).parseChoices(options);
  if (hasMasks(options)) (await import('./mask/rules.js')).parseMasks(options.mask);
  for (const text of options.references ?? []) (await import('./references.js')).parseReference(text);
}
