import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { prepareFolder } from '../engine/embedded/data-folder.js';
import { systemCode } from '../errors.js';

interface Listing {
  processId: number;
  url: string;
}

/** What a server keeps between runs: in private files of the data folder or, without one, in memory. */
export class ServerState {
  private readonly folder: string | undefined;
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

  /** Lets `pgkit url` find this server. Gives the function that takes the notice down. */
  advertise(url: string, port: number): () => void {
    const { folder } = this;
    if (folder === undefined) return () => undefined;
    const name = `listening-${port}.json`;
    this.publish(name, JSON.stringify({ processId: process.pid, url } satisfies Listing), fs.renameSync);
    return () => fs.rmSync(path.join(folder, name), { force: true });
  }

  /** The URL of the running server that started last. */
  runningUrl(): string | undefined {
    const { folder = '' } = this;
    const started = (name: string): number =>
      fs.statSync(path.join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const names = fs.readdirSync(folder).filter((name) => /^listening-\d+\.json$/.test(name));
    for (const name of names.sort((left, right) => started(right) - started(left))) {
      try {
        const { processId, url } = JSON.parse(this.read(name) ?? '') as Listing;
        process.kill(processId, 0);
        return url;
      } catch {
        fs.rmSync(path.join(folder, name), { force: true });
      }
    }
    return undefined;
  }

  private read(name: string): string | undefined {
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
