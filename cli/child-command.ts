import { spawn } from 'node:child_process';
import os from 'node:os';
import { isatty } from 'node:tty';
import { messageOf, systemCode } from '../lib/errors.js';
import { handOverSignals } from './interruption.js';
import { printable } from './output/printable.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** As in a shell. */
const [CANNOT_RUN, NOT_FOUND, SIGNALLED] = [126, 127, 128];

/** Runs a program with no shell, leaving the terminal and all signals to it, and gives its exit status. */
export async function runChild(
  program: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  output: 'stdout' | 'stderr' = 'stdout',
): Promise<number> {
  const child = spawn(program, args, {
    env,
    stdio: ['inherit', output === 'stdout' ? 'inherit' : process.stderr.fd, 'inherit'],
  });
  const pass = (signal: NodeJS.Signals): void => {
    // A terminal sends these two to the child as well, and a second one may be taken for insistence.
    if (!isatty(0) || (signal !== 'SIGINT' && signal !== 'SIGQUIT')) child.kill(signal);
  };
  for (const signal of SIGNALS) process.on(signal, pass);
  const takeBack = handOverSignals();
  try {
    return await new Promise<number>((resolve) => {
      child.on('exit', (status, signal) => resolve(status ?? SIGNALLED + os.constants.signals[signal ?? 'SIGKILL']));
      child.on('error', (error) => {
        if (child.pid !== undefined) return;
        const isMissing = systemCode(error) === 'ENOENT';
        const reason = isMissing ? 'there is no such program' : messageOf(error);
        process.stderr.write(`error: cannot run ${printable(`${program}: ${reason}`)}\n`);
        resolve(isMissing ? NOT_FOUND : CANNOT_RUN);
      });
    });
  } finally {
    takeBack();
    for (const signal of SIGNALS) process.off(signal, pass);
  }
}
