import fs from 'node:fs';
import path from 'node:path';
import { PgkitError, throwIfAborted } from '../../errors.js';
import type { DataFolder } from './data-folder.js';
import { handOver, isRoot, NOBODY, serverUser } from './engine-user.js';
import { Program } from './program.js';
import { ADMIN_ROLE } from './roles.js';

const DRAFT_PREFIX = 'draft-';
const PARALLEL_SYNCS = 16;

/** pg_trgm and text search ask the C library what a letter is, and under plain C only ASCII is. The first that exists is used. */
const CHARACTER_TYPES = ['C.UTF-8', 'en_US.UTF-8', 'C'];

const INITDB_OPTIONS = [
  `--username=${ADMIN_ROLE}`,
  '--encoding=UTF8',
  '--locale=C',
  '--text-search-config=english',
  // Only the folder's owner can reach the socket.
  '--auth-local=trust',
  '--auth-host=reject',
  '--no-sync',
  '--no-instructions',
];

/** ICU's own spelling of a locale such as `de_DE.UTF-8`. */
export function languageTag(locale: string): string {
  try {
    const [tag] = Intl.getCanonicalLocales(locale.replace(/\.[\w-]+$/, '').replaceAll('_', '-'));
    if (tag !== undefined) return tag;
  } catch {
    // Reported below.
  }
  throw new PgkitError('usage', `--locale "${locale}" is not an ICU locale`, { hint: 'write it like de-DE or sv' });
}

/** Runs initdb in a draft folder, so that the cluster appears whole and on disk, or not at all. */
export async function createCluster(
  folder: DataFolder,
  bin: string,
  locale: string | undefined,
  signal?: AbortSignal,
): Promise<void> {
  for (const entry of fs.readdirSync(folder.home).filter((name) => name.startsWith(DRAFT_PREFIX))) {
    // A killed command's initdb may still be writing there; it gives up once its files are gone.
    fs.rmSync(path.join(folder.home, entry), { recursive: true, force: true, maxRetries: 10, retryDelay: 50 });
  }
  const draft = fs.mkdtempSync(path.join(folder.home, DRAFT_PREFIX));
  try {
    await runInitdb(folder, bin, path.basename(draft), locale);
    throwIfAborted(signal);
    handOver(draft, serverUser());
    await syncTree(draft);
    fs.renameSync(draft, folder.cluster);
    await Promise.all([folder.home, folder.root].map(sync));
    // The parent is not pgkit's, and may be closed to reading.
    await sync(path.dirname(folder.root)).catch(() => undefined);
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

async function runInitdb(folder: DataFolder, bin: string, draft: string, locale: string | undefined): Promise<void> {
  const user = isRoot() ? NOBODY : undefined;
  handOver(path.join(folder.home, draft), user);
  const collation =
    locale === undefined
      ? ['--locale-provider=builtin', '--builtin-locale=C.UTF-8']
      : ['--locale-provider=icu', `--icu-locale=${languageTag(locale)}`];
  for (const characterTypes of CHARACTER_TYPES) {
    const initdb = new Program(folder, {
      bin,
      user,
      name: 'initdb',
      arguments: (home) => [
        `--pgdata=${path.join(home, draft)}`,
        `--lc-ctype=${characterTypes}`,
        ...collation,
        ...INITDB_OPTIONS,
      ],
    });
    if (await initdb.ended) return;
    const complaint = /^initdb: error: (.*)/m.exec(initdb.output())?.[1] ?? '';
    if (complaint.startsWith('invalid locale name') && characterTypes !== 'C') continue;
    if (locale === undefined || !complaint.includes('locale')) throw initdb.failure('could not create the database');
    throw new PgkitError('usage', `--locale "${locale}" is not an ICU locale`, { detail: complaint });
  }
}

/** initdb would sync its thousand files one after another; side by side, they share the disk's flushes. */
async function syncTree(root: string): Promise<void> {
  const files = fs.readdirSync(root, { recursive: true, encoding: 'utf8' }).map((name) => path.join(root, name));
  files.push(root);
  const worker = async (): Promise<void> => {
    for (let file = files.pop(); file !== undefined; file = files.pop()) await sync(file);
  };
  await Promise.all(Array.from({ length: PARALLEL_SYNCS }, worker));
}

async function sync(file: string): Promise<void> {
  const handle = await fs.promises.open(file, 'r');
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}
