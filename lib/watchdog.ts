import { spawn } from 'node:child_process';
import { Socket } from 'node:net';

/**
 * Runs a command if this process is killed, or exits, without having dismissed the watchdog. A shell waits on a pipe,
 * which costs next to nothing, and becomes the command if the pipe closes without a word.
 */
export function startWatchdog(command: readonly string[]): () => Promise<void> {
  const shell = spawn('/bin/sh', ['-c', 'read -r word || exec "$@"', 'pgkit-watchdog', ...command], {
    cwd: '/',
    env: {},
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  // Where there is no shell, there is no watchdog.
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
