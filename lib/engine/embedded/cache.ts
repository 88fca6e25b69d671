import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { currentUid, isRoot } from './engine-user.js';

const STICKY = 0o1000;

/** Where pgkit may keep what it can make again, best first. As root, it must be a place that other users can enter. */
export function cacheFolders(): string[] {
  const { PGKIT_CACHE_DIR, XDG_CACHE_HOME } = process.env;
  if (PGKIT_CACHE_DIR) return [path.resolve(PGKIT_CACHE_DIR)];
  const home = process.env.HOME ? path.join(process.env.HOME, '.cache') : undefined;
  const usual = isRoot() ? '/var/cache' : XDG_CACHE_HOME || home;
  const temporary = ['/var/tmp', os.tmpdir()].map((folder) => path.join(folder, `pgkit-cache-${currentUid()}`));
  return usual === undefined ? temporary : [path.join(usual, 'pgkit'), ...temporary];
}

/** Makes the folder if need be, and gives its real path. Throws if its content could not be trusted. */
export function openCache(cache: string): string {
  if (fs.mkdirSync(cache, { recursive: true, mode: 0o755 }) !== undefined) fs.chmodSync(cache, 0o755);
  if (fs.lstatSync(cache).uid !== currentUid()) throw new Error('it belongs to another user');
  const real = fs.realpathSync(cache);
  if (fs.statSync(real).mode & 0o002) throw new Error('other users can write to it');
  assertPrivateToWrite(real);
  return real;
}

export function withAncestors(file: string): string[] {
  const parent = path.dirname(file);
  return parent === file ? [file] : [file, ...withAncestors(parent)];
}

/** Whoever can write to the folder or one above it could swap the program that holds the data. */
export function assertPrivateToWrite(folder: string): void {
  for (const ancestor of withAncestors(folder)) {
    const { uid, gid, mode } = fs.lstatSync(ancestor);
    const ownGroup = gid === process.getegid?.();
    const shared = (mode & (ownGroup ? 0o002 : 0o022)) !== 0 && (mode & STICKY) === 0;
    if (shared || (uid !== 0 && uid !== currentUid())) throw new Error(`other users can write to ${ancestor}`);
  }
}
