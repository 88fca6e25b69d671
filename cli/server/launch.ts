import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { abortedError, messageOf, PgkitError, type ErrorCode } from '../../lib/errors.js';
import { packageRoot } from '../../lib/package-root.js';
import { shellWord } from '../output/printable.js';
import type { LastingServerSettings } from '../settings/server.js';
import { DEFAULT_DATA_DIR } from '../settings/target.js';
import { serverLogOf } from './log-file.js';

const PROGRAM = path.join(packageRoot, 'dist/cli/background.js');

/** All that a background server is told. It goes through a pipe, since a command line would show the password. */
export interface Launch {
  /** Relative paths among the settings count from here. */
  cwd: string;
  settings: LastingServerSettings;
}

export type Report =
  | { kind: 'said'; text: string }
  | { kind: 'ready'; url: string }
  | {
      kind: 'failed';
      code: ErrorCode;
      message: string;
      parts: Pick<PgkitError, 'detail' | 'hint' | 'location' | 'server' | 'outcome'>;
    };

/** Starts a server that outlives this process. Gives its URL as soon as clients can connect. */
export function launchServer(launch: Launch, signal: AbortSignal): Promise<string> {
  const logFile = serverLogOf(path.resolve(launch.cwd, launch.settings['data-dir'] ?? DEFAULT_DATA_DIR));
  fs.mkdirSync(path.dirname(logFile), { recursive: true, mode: 0o700 });
  const log = fs.openSync(logFile, 'a', 0o600);
  const env = { ...process.env, FORCE_COLOR: '0' };
  const child = spawn(process.execPath, [PROGRAM], {
    cwd: launch.cwd,
    env,
    detached: true,
    stdio: ['ignore', log, log, 'ipc'],
  });
  fs.closeSync(log);
  const interrupt = (): void => void child.kill('SIGTERM');
  signal.addEventListener('abort', interrupt);
  return new Promise<string>((resolve, reject) => {
    let failure = new PgkitError('engine', 'the server ended before it was ready', {
      hint: `see ${shellWord(logFile)}`,
    });
    child.on('message', (report: Report) => {
      if (report.kind === 'said') process.stderr.write(report.text);
      else if (report.kind === 'failed')
        failure = Object.assign(new PgkitError(report.code, report.message), report.parts);
      else if (!signal.aborted) {
        child.disconnect();
        child.unref();
        resolve(report.url);
      }
    });
    child.on('error', (error) =>
      reject(new PgkitError('engine', 'cannot start the server', { detail: messageOf(error) })),
    );
    child.on('close', () => reject(signal.aborted ? abortedError() : failure));
    child.send(launch);
  }).finally(() => signal.removeEventListener('abort', interrupt));
}
