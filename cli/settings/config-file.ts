import fs from 'node:fs';
import { messageOf, PgkitError } from '../../lib/errors.js';

const DEFAULT_FILE = 'pgkit.yaml';

export interface ConfigFile {
  path: string;
  /** Keys are spelt as the flags are, whether the file says data-dir, dataDir or data_dir. */
  entries: Record<string, unknown>;
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function withFlagKeys(mapping: Record<string, unknown>): Record<string, unknown> {
  const flagName = (key: string): string =>
    key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`).replaceAll('_', '-');
  const folders = Object.keys(mapping).filter((key) => flagName(key) === 'data-dir');
  if (new Set(folders.map((key) => mapping[key])).size > 1)
    throw new PgkitError('usage', `${folders.join(' and ')} in the settings file name different folders`);
  return Object.fromEntries(Object.entries(mapping).map(([key, value]) => [flagName(key), value]));
}

/** Undefined when none is named and there is no pgkit.yaml. */
export async function readConfigFile(named: string | undefined): Promise<ConfigFile | undefined> {
  if (named === undefined && !fs.existsSync(DEFAULT_FILE)) return undefined;
  const path = named ?? DEFAULT_FILE;
  const { parse } = await import('yaml');
  let content: unknown;
  try {
    content = parse(fs.readFileSync(path, 'utf8'), { logLevel: 'error' }) ?? {};
  } catch (error) {
    // The parser's later lines quote the file, which may hold a password.
    throw new PgkitError('usage', `cannot read ${path}`, { detail: messageOf(error).split(/:?\n/)[0] });
  }
  if (!isMapping(content)) throw new PgkitError('usage', `${path} must hold settings, as in "database: shop"`);
  return { path, entries: withFlagKeys(content) };
}
