import { spawn } from 'node:child_process';
import { Socket } from 'node:net';
import path from 'node:path';
import { packageRoot } from '../../package-root.js';
import type { DataFolder } from './data-folder.js';

const REAPER = path.join(packageRoot, 'dist/lib/engine/embedded/reaper.js');

/**
 * Has the engine stopped even if this process is killed or exits without closing it. A shell waits on a pipe, which
 * costs next to nothing, and becomes the reaper if the pipe closes without a word. Gives the function that dismisses it.
 */
export function startWatchdog(folder: DataFolder): () => Promise<void> {
  const shell = spawn(
    '/bin/sh',
    ['-c', 'read -r word || exec "$@"', 'pgkit-watchdog', process.execPath, REAPER, folder.root],
    {
      cwd: '/',
      env: {},
      detached: true,
      stdio: ['pipe', 'ignore', 'ignore'],
    },
  );
  // Where there is no shell, the next command does the reaper's work.
  const ended = new Promise<unknown>((resolve) => shell.on('exit', resolve).on('error', resolve));
  shell.stdin.on('error', () => shell.stdin.destroy());
  if (shell.stdin instanceof Socket) shell.stdin.unref();
  shell.unref();
  return async () => {
    shell.ref();
    shell.stdin.end('done\n');
    await ended;
  };
}
