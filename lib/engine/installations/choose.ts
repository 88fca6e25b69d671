import path from 'node:path';
import { PgkitError } from '../../errors.js';
import { BUNDLED_MAJOR, OLDEST_MAJOR, type Installation } from './installation.js';
import { bundledInstallation, downloadedInstallations } from './packaged.js';
import { askMajor, hasServer, realBin, systemInstallation, systemInstallations } from './system.js';

/** A major version, or the folder of an installation's programs. */
export type EngineChoice = number | string;

/** What a data folder keeps of its engine. Without `bin`, it runs on the embedded binaries of that version. */
export interface EngineRecord {
  postgres: number;
  bin?: string;
}

export function isSupported(major: number): boolean {
  return Number.isInteger(major) && major >= OLDEST_MAJOR && major <= BUNDLED_MAJOR;
}

/** In the order in which a version number picks among them: the machine's own have the real extensions. */
export function allInstallations(): Installation[] {
  const packaged = packagedInstallations();
  const isOwn = ({ bin }: Installation): boolean => !packaged.some((other) => isSameBin(other.bin, bin));
  return [...systemInstallations().filter(isOwn), ...packaged].filter(({ major }) => isSupported(major));
}

/** Undefined for a path. */
export function majorChosen(choice: EngineChoice): number | undefined {
  if (typeof choice === 'string' && !/^\d[\d.]*$/.test(choice)) return undefined;
  if (isSupported(Number(choice))) return Number(choice);
  const major = Math.floor(parseFloat(String(choice)));
  if (isSupported(major)) throw new PgkitError('usage', `give only the major version of PostgreSQL: ${major}`);
  throw new PgkitError('usage', `pgkit does not run PostgreSQL ${choice}`, {
    hint: `give a major version from ${OLDEST_MAJOR} to ${BUNDLED_MAJOR}, or use another server with --url`,
  });
}

export function findInstallation(choice: EngineChoice | undefined): Installation {
  if (choice === undefined) return bundledInstallation();
  const major = majorChosen(choice);
  if (major === undefined) return installationAt(path.resolve(String(choice)));
  const found = allInstallations().find((each) => each.major === major);
  if (found) return found;
  if (major === BUNDLED_MAJOR) return bundledInstallation();
  throw new PgkitError('engine', `there is no PostgreSQL ${major} on this machine`, {
    hint: `get it with: pgkit engine install ${major}\nor give the path of its bin folder`,
  });
}

/** The shortest choice that picks it out of `allInstallations()`. */
export function choiceFor(installation: Installation, all: Installation[]): string {
  const picked = all.find(({ major }) => major === installation.major);
  return picked && isSameEngine(picked, installation) ? String(installation.major) : installation.bin;
}

export function recordOf({ source, major, bin }: Installation): EngineRecord {
  return source === 'system' ? { postgres: major, bin } : { postgres: major };
}

/** Undefined if it has gone from the machine. */
export function findRecorded({ postgres, bin }: EngineRecord): Installation | undefined {
  if (bin !== undefined) return hasServer(bin) ? systemInstallation(bin, postgres) : undefined;
  if (postgres === BUNDLED_MAJOR) return bundledInstallation();
  return downloadedInstallations().find(({ major }) => major === postgres);
}

export function isSameEngine(left: Installation, right: Installation): boolean {
  const isPackaged = left.source !== 'system' && right.source !== 'system';
  return isPackaged ? left.major === right.major : isSameBin(left.bin, right.bin);
}

function isSameBin(left: string, right: string): boolean {
  return realBin(left) === realBin(right);
}

function packagedInstallations(): Installation[] {
  try {
    return [bundledInstallation(), ...downloadedInstallations()];
  } catch (error) {
    // The machine's own PostgreSQL does without it.
    if (error instanceof PgkitError && error.code === 'unsupported-platform') return downloadedInstallations();
    throw error;
  }
}

function installationAt(given: string): Installation {
  // People also name the installation's root, or the program.
  const bin = [given, path.join(given, 'bin'), path.dirname(given)]
    .slice(0, path.basename(given) === 'postgres' ? 3 : 2)
    .find(hasServer);
  if (bin === undefined) {
    throw new PgkitError('usage', `there are no programs postgres and initdb in ${given}`, {
      hint: 'give a major version, or the bin folder of a server; pgkit engine list shows them',
    });
  }
  const packaged = packagedInstallations().find((each) => isSameBin(each.bin, bin));
  if (packaged) return packaged;
  const major = askMajor(bin);
  if (major === undefined) throw new PgkitError('engine', `${path.join(bin, 'postgres')} --version does not run`);
  return systemInstallation(bin, majorChosen(major) ?? major);
}
