import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import vm from 'node:vm';
import { crc32 } from 'node:zlib';
import { cacheFolders, openCache } from '../lib/engine/embedded/cache.js';

const PREFIX = 'code-';
const CHECKSUM_LENGTH = 4;
/** Each version of pgkit and of Node has files of its own. Only the newest stay. */
const MAX_FILES = 32;
/** By then Node has loaded its own modules, whose cached code V8 refuses while a flag is changed. */
const KEEP_CODE_AFTER_MS = 300;

/**
 * A script whose compiled code is kept in pgkit's cache, which spares later runs most of their loading. The lack of a
 * cache is never an error.
 */
export class CachedScript {
  private readonly script: vm.Script;
  private readonly name: string | undefined;
  private readonly isCached: boolean;
  /** Stands for V8's version, its flags and the processor. */
  private readonly tag = v8.cachedDataVersionTag();

  /** V8 compiles only the functions that run, so each command has code of its own. */
  constructor(file: string, hash: string, command: string) {
    this.name = /^[a-z]{1,20}$/.test(command) ? `${PREFIX}${hash}-${this.tag}-${command}` : undefined;
    const cachedData = this.read();
    this.script = new vm.Script(fs.readFileSync(file, 'latin1'), { filename: file, cachedData });
    this.isCached = cachedData !== undefined && !this.script.cachedDataRejected;
    // In a long run V8 drops the code that ran only at the start, which is the code that the next start needs.
    if (!this.isCached) setTimeout(() => v8.setFlagsFromString('--no-flush-bytecode'), KEEP_CODE_AFTER_MS).unref();
  }

  run(): unknown {
    return this.script.runInThisContext();
  }

  /** Call once the work is done. */
  save(): void {
    if (this.isCached || this.name === undefined) return;
    v8.setFlagsFromString('--flush-bytecode');
    if (v8.cachedDataVersionTag() !== this.tag) return;
    const folder = existingCache();
    if (folder === undefined) return;
    const file = path.join(folder, this.name);
    const draft = `${file}.draft-${process.pid}`;
    const [checksum, code] = [Buffer.alloc(CHECKSUM_LENGTH), this.script.createCachedData()];
    checksum.writeUInt32BE(crc32(code));
    try {
      fs.writeFileSync(draft, Buffer.concat([code, checksum]), { mode: 0o600, flag: 'wx' });
      fs.renameSync(draft, file);
      removeOldest(folder);
    } catch {
      fs.rm(draft, () => undefined);
    }
  }

  private read(): Buffer | undefined {
    const folder = existingCache();
    if (folder === undefined || this.name === undefined) return undefined;
    try {
      const bytes = fs.readFileSync(path.join(folder, this.name));
      const code = bytes.subarray(0, -CHECKSUM_LENGTH);
      // V8 would run damaged code.
      return crc32(code) === bytes.readUInt32BE(code.length) ? code : undefined;
    } catch {
      return undefined;
    }
  }
}

/** Only the engine makes one, so that a command with `--url` leaves no new folder behind. */
function existingCache(): string | undefined {
  for (const cache of cacheFolders()) {
    try {
      if (fs.existsSync(cache)) return openCache(cache);
    } catch {
      // The next folder may do.
    }
  }
  return undefined;
}

function removeOldest(folder: string): void {
  const files = fs
    .readdirSync(folder)
    .flatMap((name) => (name.startsWith(PREFIX) ? path.join(folder, name) : []))
    .map((file) => ({ file, time: fs.statSync(file).mtimeMs }));
  for (const { file } of files.sort((left, right) => right.time - left.time).slice(MAX_FILES)) fs.rmSync(file);
}
