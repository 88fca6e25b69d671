import fs from 'node:fs';
import path from 'node:path';
import { PgkitError, systemCode } from '../../errors.js';

/** The user and group id that PostgreSQL is given when pgkit is root, which PostgreSQL refuses to be. */
export type EngineUser = { uid: number; gid: number } | undefined;

/** initdb insists on an id that has an account. */
export const NOBODY = { uid: 65534, gid: 65534 };

/** Below 65536, so that containers map them, and in no range that systemd, Debian or Alpine hands out. */
const UNUSED_IDS = [65531, 65530, 65529, 65528];

export function currentUid(): number {
  return process.geteuid?.() ?? -1;
}

export function isRoot(): boolean {
  return currentUid() === 0;
}

/**
 * An id without an account where there is one. Other services run as `nobody`, and processes of one user can enter
 * each other's folders through /proc.
 */
export function serverUser(): EngineUser {
  if (!isRoot()) return undefined;
  const accounts = fs.existsSync('/etc/passwd') ? fs.readFileSync('/etc/passwd', 'utf8').split('\n') : [];
  const taken = new Set(accounts.map((account) => Number(account.split(':')[2])));
  const id = UNUSED_IDS.find((candidate) => !taken.has(candidate));
  return id === undefined ? NOBODY : { uid: id, gid: id };
}

/**
 * Gives a folder and all in it to `user`, never following a link. The folder comes last, so a cut-short run is redone.
 */
export function handOver(folder: string, user: EngineUser): void {
  if (!user || fs.lstatSync(folder).uid === user.uid) return;
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    const child = path.join(folder, entry.name);
    if (entry.isDirectory()) handOver(child, user);
    else giveTo(child, user);
  }
  giveTo(folder, user);
}

/** The same for one file, or a folder without its content. */
export function giveTo(file: string, user: EngineUser): void {
  if (!user) return;
  try {
    fs.lchownSync(file, user.uid, user.gid);
  } catch (error) {
    if (systemCode(error) !== 'EPERM' && systemCode(error) !== 'EINVAL') throw error;
    throw new PgkitError(
      'engine',
      `PostgreSQL does not run as root, and its files cannot be given to user id ${user.uid}`,
      {
        hint:
          'run pgkit as an ordinary user, choose a --data-dir on a local disk, ' +
          'or use an existing server with --url',
        cause: error,
      },
    );
  }
}
