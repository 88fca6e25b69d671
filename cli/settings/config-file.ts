import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../../lib/errors.js';
import { foldersAbove } from '../../lib/folders-above.js';

export const DEFAULT_FILE = 'pgkit.yaml';

export interface ConfigFile {
  path: string;
  /** Keys are spelt as the flags are, whether the file says data-dir, dataDir or data_dir. */
  entries: Record<string, unknown>;
  /** It says `root: true`: its folder is a project's, and holds the data folder. */
  isRoot: boolean;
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

/** The parts of a setting, spelt as the library's options are. */
export function withOptionKeys(setting: object | undefined): object | undefined {
  if (!isMapping(setting)) return setting;
  const optionName = (key: string): string => key.replace(/-(.)/g, (_dash, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(withFlagKeys(setting)).map(([key, value]) => [optionName(key), value]));
}

/** The named file, or else the pgkit.yaml here, or else the nearest one above that says `root: true`. */
export async function findConfigFile(named: string | undefined, looksAbove: boolean): Promise<ConfigFile | undefined> {
  if (named !== undefined || fs.existsSync(DEFAULT_FILE)) return readConfigFile(named ?? DEFAULT_FILE);
  for (const folder of looksAbove ? foldersAbove('.') : []) {
    const file = path.relative('.', path.join(folder, DEFAULT_FILE));
    const config = mayBeOwnRoot(file) ? await readConfigFile(file) : undefined;
    if (config?.isRoot) return config;
  }
  return undefined;
}

/**
 * The file can name programs and servers, so one that a stranger has left in /tmp is passed over. So is one without the
 * key, whose mistakes are none of this command's business.
 */
function mayBeOwnRoot(file: string): boolean {
  try {
    const owners = [process.getuid?.(), fs.statSync('.').uid];
    const stats = fs.statSync(file);
    return stats.isFile() && owners.includes(stats.uid) && /\broot["']? ?: +true/i.test(fs.readFileSync(file, 'utf8'));
  } catch {
    return false;
  }
}

export async function readConfigFile(file: string): Promise<ConfigFile> {
  const { parse } = await import('yaml');
  let text = '';
  let content: unknown;
  try {
    text = fs.readFileSync(file, 'utf8');
    content = parse(text, { logLevel: 'error' }) ?? {};
  } catch (error) {
    // The parser's later lines quote the file, which may hold a password.
    throw new PgkitError('usage', `cannot read ${file}`, {
      detail: messageOf(error).split(/:?\n|(?<=the alias\)):/)[0],
      hint: /^[ \t-]*\*|: \*/m.test(text) ? 'a key or value that begins with * needs quotes' : undefined,
    });
  }
  if (!isMapping(content)) throw new PgkitError('usage', `${file} must hold settings, as in "database: shop"`);
  const { root = false, ...entries } = withFlagKeys(content);
  if (typeof root !== 'boolean') throw new PgkitError('usage', `root in ${file} must be true or false`);
  return { path: file, entries, isRoot: root };
}
