import fs from 'node:fs';
import { systemCode } from './errors.js';

/*
 * If the last file that Node examined was a pipe or a socket, its realpathSync stops following symbolic links.
 * A package that is loaded next through a link, as pnpm installs them all, then cannot find its own dependencies.
 */

/** For a path that may name a pipe or a socket. Undefined if there is nothing there. */
export function statAnyFile(file: string): fs.Stats | undefined {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (stats?.isFIFO() || stats?.isSocket()) fs.statSync('/');
  return stats;
}

/** Unlike rmSync, this does not examine it first. */
export function removeSocket(file: string): void {
  try {
    fs.unlinkSync(file);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
  }
}
