import fs from 'node:fs';
import path from 'node:path';
import { parseEnv } from 'node:util';
import type { ServerSettings } from '../settings/server.js';
import { DEFAULT_DATA_DIR } from '../settings/target.js';

/** In the order in which they win, for the tools that read both. */
export const ENV_FILES = ['.env.local', '.env'] as const;

const GENERATED_URL = /^postgresql:\/\/postgres:([0-9a-f]{36})@127\.0\.0\.1:\d+\//;

export function databaseUrlIn(file: string): string | undefined {
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return undefined;
  return (parseEnv(fs.readFileSync(file, 'utf8')) as Partial<Record<string, string>>).DATABASE_URL;
}

/** A URL that `pgkit init` has written, and the file that it is in. */
export function ownUrlIn(folder: string): { file: string; url: string; password: string } | undefined {
  for (const file of ENV_FILES.map((name) => path.join(folder, name))) {
    const url = databaseUrlIn(file) ?? '';
    const [, password] = GENERATED_URL.exec(url) ?? [];
    if (password !== undefined) return { file, url, password };
  }
  return undefined;
}

/** After the data folder has been deleted, the next one takes the password that the project's app still has. */
export async function adoptPassword(
  projectFolder: string | undefined,
  settings: Pick<ServerSettings, 'data-dir' | 'password'>,
): Promise<void> {
  const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
  if (projectFolder === undefined || fs.existsSync(path.join(dataDir, 'server', 'password'))) return;
  const own = settings.password === undefined ? ownUrlIn(projectFolder) : undefined;
  if (!own) return;
  const { ServerState } = await import('../../lib/server/server-state.js');
  await new ServerState(dataDir).keep('password', () => `${own.password}\n`);
}
