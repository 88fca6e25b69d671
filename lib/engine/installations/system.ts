import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../errors.js';
import { canRun } from './binaries.js';
import type { Installation } from './installation.js';

/** Folders that hold one installation for each version: the parent, the name with the version in it, and the rest. */
const LAYOUTS: [parent: string, entry: RegExp][] = [
  ['/usr/lib/postgresql', /^(\d+)$/],
  ['/usr', /^pgsql-(\d+)$/],
  ['/opt/homebrew/opt', /^postgresql@(\d+)$/],
  ['/usr/local/opt', /^postgresql@(\d+)$/],
  ['/home/linuxbrew/.linuxbrew/opt', /^postgresql@(\d+)$/],
  ['/Applications/Postgres.app/Contents/Versions', /^(\d+)$/],
];

const VERSION_TIMEOUT_MS = 10_000;

/** Those on the PATH come first, since their user has chosen them. A client's tools alone do not count. */
export function systemInstallations(): Installation[] {
  const laidOut = new Map<string, number>();
  for (const [parent, pattern] of LAYOUTS) {
    for (const entry of entriesOf(parent)) {
      const major = pattern.exec(entry)?.[1];
      if (major) laidOut.set(path.join(parent, entry, 'bin'), Number(major));
    }
  }
  const onPath = (process.env.PATH ?? '').split(path.delimiter).filter((folder) => path.isAbsolute(folder));
  const found = new Map<string, Installation>();
  for (const folder of [...onPath, ...laidOut.keys()].filter(hasServer)) {
    const real = realBin(folder);
    if (found.has(real)) continue;
    // A layout's own path outlives an update, which replaces what its links lead to.
    const bin = [...laidOut.keys()].find((known) => hasServer(known) && realBin(known) === real) ?? real;
    const major = laidOut.get(bin) ?? askMajor(bin);
    if (major !== undefined) found.set(real, systemInstallation(bin, major));
  }
  return [...found.values()];
}

export function systemInstallation(bin: string, major: number): Installation {
  return {
    source: 'system',
    major,
    bin,
    build() {
      const { size, mtimeMs } = fs.statSync(path.join(bin, 'postgres'));
      return `${realBin(bin)} ${size} ${mtimeMs}`;
    },
    runnableBin() {
      if (canRun(realBin(bin))) return realBin(bin);
      throw new PgkitError('engine', `the PostgreSQL in ${bin} cannot be run`, {
        hint: 'its path may hold no " $ ` or \\, and as root every user must be able to enter its folders',
      });
    },
  };
}

export function hasServer(bin: string): boolean {
  return ['postgres', 'initdb'].every((program) => fs.existsSync(path.join(bin, program)));
}

/** PostgreSQL finds its other files from where its program really is. */
export function realBin(bin: string): string {
  return path.dirname(fs.realpathSync(path.join(bin, 'postgres')));
}

/** Undefined if the program does not run, or is not PostgreSQL. */
export function askMajor(bin: string): number | undefined {
  const options = { encoding: 'utf8', env: { LC_ALL: 'C' }, timeout: VERSION_TIMEOUT_MS } as const;
  const { status, stdout } = spawnSync(path.join(bin, 'postgres'), ['--version'], options);
  const major = status === 0 ? /\(PostgreSQL\) (\d+)/.exec(stdout)?.[1] : undefined;
  return major === undefined ? undefined : Number(major);
}

function entriesOf(folder: string): string[] {
  try {
    return fs.readdirSync(folder);
  } catch {
    return [];
  }
}
