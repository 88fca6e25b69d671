import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import { crc32 } from 'node:zlib';
import { cacheFolders, openCache } from './cache.js';

/** A folder has no content. Parents come before their children. */
type Entry = [name: string, content?: Buffer];

/** initdb copies the machine's locales into the catalog, so a template is stale once these change. */
const LOCALE_FILES = ['/usr/lib/locale', '/usr/lib/locale/locale-archive', '/usr/share/locale'];
const CHECKSUM_LENGTH = 4;

/** A cached copy of initdb's output, which unpacks in a tenth of the time that initdb takes. Its absence is never an error. */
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

  /** False, with nothing written, if there is no intact template. */
  unpack(folder: string): boolean {
    const entries = this.read();
    for (const [name, content] of entries ?? []) {
      if (content) fs.writeFileSync(path.join(folder, name), content, { mode: 0o600 });
      else fs.mkdirSync(path.join(folder, name), { mode: 0o700 });
    }
    return entries !== undefined;
  }

  save(folder: string): void {
    if (this.file === undefined) return;
    const draft = `${this.file}.draft-${randomBytes(6).toString('hex')}`;
    try {
      const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
      const body = v8.serialize(readEntries(folder, names));
      const checksum = Buffer.alloc(CHECKSUM_LENGTH);
      checksum.writeUInt32BE(crc32(body));
      fs.writeFileSync(draft, checksum, { mode: 0o600 });
      fs.appendFileSync(draft, body);
      fs.renameSync(draft, this.file);
    } catch {
      fs.rmSync(draft, { force: true });
    }
  }

  private read(): Entry[] | undefined {
    try {
      const packed = fs.readFileSync(this.file ?? '');
      const body = packed.subarray(CHECKSUM_LENGTH);
      return packed.readUInt32BE() === crc32(body) ? (v8.deserialize(body) as Entry[]) : undefined;
    } catch {
      return undefined;
    }
  }
}

/** The three databases of a new cluster are nearly alike; files with the same content share one buffer, which is stored once. */
function readEntries(folder: string, names: string[]): Entry[] {
  const seen = new Map<number, Buffer>();
  return names.map((name) => {
    const file = path.join(folder, name);
    if (fs.lstatSync(file).isDirectory()) return [name];
    const content = fs.readFileSync(file);
    const checksum = crc32(content);
    const twin = seen.get(checksum);
    if (twin?.equals(content)) return [name, twin];
    seen.set(checksum, content);
    return [name, content];
  });
}
