import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../errors.js';
import type { Installation } from '../installations/installation.js';
import { ClusterTemplate } from './cluster-template.js';
import { holdsNoFile, type DataFolder } from './data-folder.js';
import { handOver, isRoot, NOBODY, serverUser } from './engine-user.js';
import { Program } from './program.js';
import { ADMIN_ROLE } from './roles.js';
import { syncFile, syncTree } from './sync-files.js';
import { isTemporary } from './temporary-folder.js';

const DRAFT_PREFIX = 'draft-';
/** While this file exists, the cluster has never been used and may be incomplete on disk. */
const UNSYNCED = 'unused-cluster';
/** The cluster's folder for its databases, which holds nine in ten of its files. */
const DATABASES = 'base';

/**
 * pg_trgm and text search ask the C library what a letter is, and under plain C only ASCII is.
 * The first that exists is used.
 */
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

/** Whether the folder holds a cluster that may have been used. */
export function hasCluster(folder: DataFolder): boolean {
  return (
    fs.existsSync(folder.cluster) && !holdsNoFile(folder.cluster) && !fs.existsSync(path.join(folder.home, UNSYNCED))
  );
}

/**
 * Builds the cluster in a draft folder, so that it appears whole. It must not take data before `syncCluster` is done.
 * A server reads no database before a login, so `onStartable` may start one while their files are still to come.
 */
export async function createCluster(
  folder: DataFolder,
  installation: Installation,
  locale: string | undefined,
  onStartable: () => Promise<void>,
): Promise<void> {
  removeUnusedCluster(folder);
  const recipe = [installation.build(), INITDB_OPTIONS, CHARACTER_TYPES, locale && languageTag(locale)];
  const template = new ClusterTemplate(recipe);
  const [packed, user] = [template.open(), serverUser()];
  try {
    await inDraft(folder, async (draft) => {
      if (packed) await packed.unpack(draft, user, (name) => !name.startsWith(`${DATABASES}/`));
      else await runInitdb(folder, installation, path.basename(draft), locale);
      handOver(draft, user);
      if (!packed) template.save(draft);
      fs.writeFileSync(path.join(folder.home, UNSYNCED), '');
      fs.renameSync(draft, folder.cluster);
    });
    await onStartable();
    if (!packed) return;
    await inDraft(folder, async (draft) => {
      await packed.unpack(draft, user, (name) => `${name}/`.startsWith(`${DATABASES}/`));
      fs.renameSync(path.join(draft, DATABASES), path.join(folder.cluster, DATABASES));
    });
  } finally {
    packed?.close();
  }
}

/** For a folder of which `hasCluster` is false, with no server running. */
export function removeUnusedCluster(folder: DataFolder): void {
  for (const entry of fs.readdirSync(folder.home).filter((name) => name.startsWith(DRAFT_PREFIX) || name === 'data')) {
    // A killed command's initdb may still be writing there; it gives up once its files are gone.
    fs.rmSync(path.join(folder.home, entry), { recursive: true, force: true, maxRetries: 10, retryDelay: 50 });
  }
}

async function inDraft(folder: DataFolder, work: (draft: string) => Promise<void>): Promise<void> {
  const draft = fs.mkdtempSync(path.join(folder.home, DRAFT_PREFIX));
  await work(draft).finally(() => fs.rmSync(draft, { recursive: true, force: true }));
}

/** Puts a new cluster on disk, while the server starts. initdb would sync file after file. */
export async function syncCluster(folder: DataFolder): Promise<void> {
  if (isTemporary(folder)) return fs.rmSync(path.join(folder.home, UNSYNCED));
  await syncTree(folder.cluster);
  await Promise.all([folder.home, folder.root].map(syncFile));
  // The parent is not pgkit's, and may be closed to reading.
  await syncFile(path.dirname(folder.root)).catch(() => undefined);
  fs.rmSync(path.join(folder.home, UNSYNCED));
  await syncFile(folder.home);
}

/** Without a locale, text sorts by code point: before PostgreSQL 17 through `--locale=C`. */
export function collationOptions(major: number, locale: string | undefined): string[] {
  if (locale === undefined) return major >= 17 ? ['--locale-provider=builtin', '--builtin-locale=C.UTF-8'] : [];
  if (major < 15) throw new PgkitError('usage', `--locale ${locale} needs PostgreSQL 15 or later`);
  return ['--locale-provider=icu', `--icu-locale=${languageTag(locale)}`];
}

async function runInitdb(
  folder: DataFolder,
  installation: Installation,
  draft: string,
  locale: string | undefined,
): Promise<void> {
  const user = isRoot() ? NOBODY : undefined;
  handOver(path.join(folder.home, draft), user);
  const [bin, collation] = [installation.runnableBin(), collationOptions(installation.major, locale)];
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
