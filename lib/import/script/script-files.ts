import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { regularFile } from '../../input/source.js';

const PARENTS_SEARCHED = 2;
/** No system takes a longer path, and each of its tails is tried. */
const MAX_PATH_LENGTH = 4096;

export interface FoundFile {
  path: string;
  /** It is not where psql would look. */
  isElsewhere: boolean;
}

/** Finds the files that a script names, which was often written for another folder or another machine. */
export class ScriptFiles {
  /** As `\cd` has left it. The process's own belongs to the program that pgkit runs in. */
  private folder = '.';

  /** The folder need not exist: the files that were in it may lie beside the script. */
  changeFolder(folder: string | undefined): void {
    this.folder = resolve(this.folder, folder ?? '~');
  }

  /** A file that is found nowhere gets the path at which psql would miss it. `isRelativeToScript` is for `\ir`. */
  find(name: string, script: string, isRelativeToScript = false): FoundFile {
    const expected = resolve(isRelativeToScript ? path.dirname(script) : this.folder, name);
    const mayBeElsewhere = !fs.existsSync(expected) && regularFile(script) && expected.length <= MAX_PATH_LENGTH;
    const places = mayBeElsewhere ? [expected, name].flatMap((file) => placesBeside(script, file)) : [];
    // A script that includes its namesake from another folder does not mean itself.
    const found = places.find((place) => regularFile(place) && path.resolve(place) !== path.resolve(script));
    return { path: found ?? expected, isElsewhere: found !== undefined };
  }
}

function resolve(folder: string, name: string): string {
  if (name === '~' || name.startsWith('~/')) return path.join(os.homedir(), name.slice(1));
  return path.win32.isAbsolute(name) ? name : path.join(folder, name);
}

/** In the order in which they are tried. */
function placesBeside(script: string, file: string): string[] {
  const folders = Array.from({ length: PARENTS_SEARCHED + 1 }, (_, up) =>
    path.join(path.dirname(script), '../'.repeat(up)),
  );
  const parts = file.split(/[\\/]/).filter((part) => part !== '');
  if (!path.win32.isAbsolute(file)) return folders.map((folder) => path.join(folder, ...parts));
  // A bare name is too weak a clue for any folder but the script's own.
  return parts.flatMap((_, start) =>
    folders
      .slice(0, start === parts.length - 1 ? 1 : undefined)
      .map((folder) => path.join(folder, ...parts.slice(start))),
  );
}
