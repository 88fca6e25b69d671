import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { cacheFolders, openCache } from './cache.js';
import { PackedFolder, packFolder } from './packed-folder.js';

/** initdb copies the machine's locales into the catalog, so a template is stale once these change. */
const LOCALE_FILES = ['/usr/lib/locale', '/usr/lib/locale/locale-archive', '/usr/share/locale'];

/**
 * A cached copy of initdb's output, which unpacks in a tenth of the time that initdb takes.
 * Its absence is never an error.
 */
export class ClusterTemplate {
  private readonly file: string | undefined;

  /** `recipe` is all that the cluster depends on. */
  constructor(recipe: unknown) {
    const locales = LOCALE_FILES.map((file) => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs);
    const key = createHash('sha256')
      .update(JSON.stringify([recipe, locales]))
      .digest('hex')
      .slice(0, 16);
    for (const cache of cacheFolders()) {
      try {
        this.file = path.join(openCache(cache), `cluster-${key}`);
        return;
      } catch {
        // The next folder may do.
      }
    }
  }

  /** Undefined if there is no intact template. */
  open(): PackedFolder | undefined {
    return this.file === undefined ? undefined : PackedFolder.open(this.file);
  }

  save(folder: string): void {
    if (this.file === undefined) return;
    const draft = `${this.file}.draft-${randomBytes(6).toString('hex')}`;
    try {
      packFolder(folder, draft);
      fs.renameSync(draft, this.file);
    } catch {
      fs.rmSync(draft, { force: true });
    }
  }
}
