import fs from 'node:fs';
import path from 'node:path';
import { assertPrivateToWrite, cacheFolders } from '../embedded/cache.js';
import { buildName, findPlatformPackage, isWhole, linksOf, prepareBinaries } from './binaries.js';
import { BUNDLED_MAJOR, type Installation } from './installation.js';

export const PLATFORM = `${process.platform}-${process.arch}`;

export function bundledInstallation(): Installation {
  const packageFolder = findPlatformPackage();
  return {
    source: 'bundled',
    major: BUNDLED_MAJOR,
    bin: path.join(packageFolder, 'native', 'bin'),
    build: () => buildName(packageFolder),
    runnableBin: () => prepareBinaries(packageFolder),
  };
}

/** The name, in the cache, of what `pgkit engine install` has fetched. */
export function downloadName(version: string): string {
  return `engine-${version}-${PLATFORM}`;
}

/** The newest first. A folder may run on any build of its major version. */
export function downloadedInstallations(): Installation[] {
  const found = cacheFolders().flatMap((cache) => {
    const names = fs.existsSync(cache) && isTrusted(cache) ? fs.readdirSync(cache) : [];
    return names.flatMap((name): Installation[] => {
      const major = /^engine-(\d+)\./.exec(name)?.[1];
      const root = path.join(cache, name);
      if (!major || !name.endsWith(PLATFORM) || !isTrusted(root) || !isWhole(root, linksOf(root))) return [];
      const bin = path.join(root, 'native', 'bin');
      return [{ source: 'downloaded', major: Number(major), bin, build: () => name, runnableBin: () => bin }];
    });
  });
  return found.sort((left, right) => right.build().localeCompare(left.build(), 'en', { numeric: true }));
}

function isTrusted(folder: string): boolean {
  try {
    assertPrivateToWrite(fs.realpathSync(folder));
    return true;
  } catch {
    return false;
  }
}
