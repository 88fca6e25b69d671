import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { prepareFolder } from '../engine/embedded/data-folder.js';
import { systemCode } from '../errors.js';

/** What a server keeps between runs: in private files of the data folder or, without one, in memory. */
export class ServerState {
  readonly folder: string | undefined;
  private readonly unsaved = new Map<string, string>();

  constructor(dataDir: string | undefined) {
    this.folder = dataDir === undefined ? undefined : path.join(prepareFolder(dataDir), 'server');
    if (this.folder !== undefined) fs.mkdirSync(this.folder, { recursive: true, mode: 0o700 });
  }

  /** The text under `name`, made on first use. If two servers make it at once, both get the first. */
  async keep(name: string, make: () => string | Promise<string>): Promise<string> {
    const kept = this.read(name);
    if (kept) return kept;
    const made = await make();
    if (this.folder === undefined) this.unsaved.set(name, made);
    else this.publish(name, made, kept === undefined ? fs.linkSync : fs.renameSync);
    return this.read(name) ?? made;
  }

  async secret(name: string): Promise<string> {
    return (await this.keep(name, () => `${randomBytes(18).toString('hex')}\n`)).trim();
  }

  /** The names that are kept, the newest first. */
  names(): string[] {
    const { folder } = this;
    if (folder === undefined) return [...this.unsaved.keys()];
    const written = (name: string): number =>
      fs.statSync(path.join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    return fs.readdirSync(folder).sort((left, right) => written(right) - written(left));
  }

  write(name: string, content: string): void {
    if (this.folder === undefined) this.unsaved.set(name, content);
    else this.publish(name, content, fs.renameSync);
  }

  remove(name: string): void {
    if (this.folder === undefined) this.unsaved.delete(name);
    else fs.rmSync(path.join(this.folder, name), { force: true });
  }

  read(name: string): string | undefined {
    try {
      return this.folder === undefined ? this.unsaved.get(name) : fs.readFileSync(path.join(this.folder, name), 'utf8');
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
  }

  private publish(name: string, content: string, place: (from: string, to: string) => void): void {
    const draft = path.join(this.folder ?? '', `draft-${randomBytes(6).toString('hex')}`);
    fs.writeFileSync(draft, content, { mode: 0o600, flush: true });
    try {
      place(draft, path.join(this.folder ?? '', name));
    } catch (error) {
      if (systemCode(error) !== 'EEXIST') throw error;
    } finally {
      fs.rmSync(draft, { force: true });
    }
  }
}
