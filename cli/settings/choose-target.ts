import path from 'node:path';
import { PgkitError } from '../../lib/errors.js';
import type { OptionSpecs, SettingValue } from './option-spec.js';

/** Where a setting was given. A lower rank is stronger. */
export interface Origin {
  rank: number;
  /** What the user calls it there. */
  spelling: string;
}

/** A URL has to name some database, and this one is how people name only a server. */
const MAINTENANCE_DATABASE = 'postgres';

/** The values are not shown: a URL may hold a password. */
export function refuseTwoTargets(options: OptionSpecs, flags: Record<string, unknown>): void {
  for (const [name, { namesTarget, type }] of Object.entries(options)) {
    const given = flags[name];
    if (!namesTarget || !Array.isArray(given)) continue;
    const values = given.map(String).map((value) => (type === 'path' ? path.resolve(value) : value));
    if (new Set(values).size > 1)
      throw new PgkitError('usage', `--${name} is given more than once, with different values`, {
        hint: 'keep the one that you mean',
      });
  }
}

/**
 * Of two options that name different targets, the one given in the weaker way is taken out of `settings`. Some pairs
 * of equal strength go together, and the library refuses the others.
 */
export async function chooseTarget(
  settings: Record<string, SettingValue | undefined>,
  origins: ReadonlyMap<string, Origin>,
): Promise<void> {
  const rankOf = (name: string): number | undefined => (settings[name] ? origins.get(name)?.rank : undefined);
  const beats = (strong: string, weak: string): boolean => (rankOf(strong) ?? Infinity) < (rankOf(weak) ?? -Infinity);

  if (beats('url', 'memory') || beats('data-dir', 'memory')) settings.memory = false;
  if (beats('data-dir', 'url') || beats('memory', 'url')) settings.url = undefined;
  // Beside --memory, a data folder still holds the server's password.
  for (const name of ['data-dir', 'locale', 'postgres']) if (beats('url', name)) settings[name] = undefined;

  const { url, database } = settings;
  if (typeof url !== 'string' || typeof database !== 'string' || beats('database', 'url')) return;
  const named = (await import('../../lib/engine/external/url-database.js')).databaseInUrl(url);
  if (named === undefined || named === database) return;
  if (beats('url', 'database')) settings.database = undefined;
  else if (named !== MAINTENANCE_DATABASE) {
    const spelling = (name: string): string => origins.get(name)?.spelling ?? name;
    throw new PgkitError(
      'usage',
      `${spelling('url')} names the database ${named}, and ${spelling('database')} names ${database}`,
      {
        hint: 'name the database in only one of them',
      },
    );
  }
}
