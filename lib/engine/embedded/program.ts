import { spawn, type ChildProcess } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { PgkitError, systemCode } from '../../errors.js';
import { unsupportedPlatform } from '../installations/binaries.js';
import type { DataFolder } from './data-folder.js';
import type { EngineUser } from './engine-user.js';

const LOG_LIMIT = 8 * 1024 * 1024;
const LINES_SHOWN = 6;

/** Where a program finds the folder's `home`, whatever its path and wherever it is moved. */
export const INHERITED_HOME = process.platform === 'linux' ? '/proc/self/fd/3' : undefined;

export interface Launch {
  bin: string;
  name: 'initdb' | 'postgres';
  /** Gets the path by which the program can reach the folder's `home`. */
  arguments: (home: string) => string[];
  user: EngineUser;
  env?: Record<string, string>;
}

/** One of PostgreSQL's programs, run with its output in the folder's log and nothing of the caller's environment. */
export class Program {
  readonly child: ChildProcess;
  /** Resolves with whether it succeeded. */
  readonly ended: Promise<boolean>;
  hasEnded = false;
  private spawnError: Error | undefined;
  private readonly logStart: number;

  constructor(
    private readonly folder: DataFolder,
    { bin, name, arguments: argumentsFor, user, env }: Launch,
  ) {
    if ((fs.statSync(folder.log, { throwIfNoEntry: false })?.size ?? 0) > LOG_LIMIT)
      fs.renameSync(folder.log, `${folder.log}.old`);
    const log = fs.openSync(folder.log, 'a', 0o600);
    this.logStart = fs.fstatSync(log).size;
    // Another user cannot walk a path through root's private folders, but can start from an inherited descriptor.
    const inherited = INHERITED_HOME ? [fs.openSync(folder.home, 'r')] : [];
    try {
      this.child = spawn(path.join(bin, name), argumentsFor(INHERITED_HOME ?? folder.home), {
        ...user,
        cwd: '/',
        env: { LC_ALL: 'C', TZ: 'UTC', ...env },
        stdio: ['ignore', log, log, ...inherited],
        // Ctrl-C in one terminal must not stop an engine that other commands use.
        detached: true,
      });
    } finally {
      for (const descriptor of [log, ...inherited]) fs.closeSync(descriptor);
    }
    this.ended = new Promise<boolean>((resolve) => {
      this.child.on('exit', (status) => resolve(status === 0));
      this.child.on('error', (error) => {
        this.spawnError = error;
        resolve(false);
      });
    }).finally(() => (this.hasEnded = true));
  }

  /** What it has printed. */
  output(): string {
    return fs.readFileSync(this.folder.log).toString('utf8', this.logStart);
  }

  failure(message: string): PgkitError {
    const output = this.output();
    // The file is there, so ENOENT means that its loader is not: a C library other than glibc.
    if (
      systemCode(this.spawnError) === 'ENOENT' ||
      /GLIBC_|error while loading shared libraries|Error relocating/.test(output)
    ) {
      return unsupportedPlatform(
        'the embedded PostgreSQL does not run on this system',
        output.trim() || 'It needs glibc, which Alpine and NixOS do not have in the usual place.',
      );
    }
    const lines = output.trim().split('\n');
    const complaints = lines.filter((line) => /error|fatal|panic|detail/i.test(line));
    return new PgkitError('engine', message, {
      detail: this.spawnError?.message ?? (complaints.length > 0 ? complaints : lines).slice(-LINES_SHOWN).join('\n'),
      hint: `the whole log is in ${this.folder.log}`,
    });
  }
}
