import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError, systemCode } from '../../errors.js';
import type { UndoRecord } from '../journal-types.js';
import type { DataFolder } from './data-folder.js';
import { withFile } from './with-file.js';

/** A file is named `OWNER.ID.json`, where the owner is a command's socket in `users/`. */
const ENTRY = /^([\w-]+)\.\w+\.json$/;
const DRAFT = '.draft';
const RESERVE = '.reserve';
/** Dropping a database takes a checkpoint, which may begin a new log segment of 16 MiB. */
const RESERVE_MEBIBYTES = 17;

export interface JournalEntry {
  file: string;
  owner: string;
  record: UndoRecord;
}

/** The files that hold the undo records of a data folder. */
export class JournalFolder {
  private readonly path: string;

  constructor(folder: DataFolder) {
    this.path = folder.shortPath(path.join(folder.root, 'journal'));
  }

  newFile(owner: string): string {
    return `${owner}.${randomBytes(4).toString('hex')}.json`;
  }

  entries(): JournalEntry[] {
    if (!fs.existsSync(this.path)) return [];
    try {
      return fs.readdirSync(this.path).flatMap((file) => {
        const owner = ENTRY.exec(file)?.[1];
        if (owner === undefined) return [];
        return { file, owner, record: JSON.parse(fs.readFileSync(path.join(this.path, file), 'utf8')) as UndoRecord };
      });
    } catch (error) {
      // A file has gone, or has changed hands.
      if (systemCode(error) === 'ENOENT') return this.entries();
      throw new PgkitError('data-folder', 'cannot read the journal in the data folder', { detail: messageOf(error) });
    }
  }

  write(file: string, record: UndoRecord): void {
    const target = path.join(this.path, file);
    try {
      if (fs.mkdirSync(this.path, { recursive: true }) !== undefined) syncFolder(path.dirname(this.path));
      // A role's row holds the hash of its password.
      fs.writeFileSync(target + DRAFT, JSON.stringify(record), { flush: true, mode: 0o600 });
      fs.renameSync(target + DRAFT, target);
      syncFolder(this.path);
    } catch (error) {
      fs.rmSync(target + DRAFT, { force: true });
      throw new PgkitError('data-folder', 'cannot write the journal in the data folder', { detail: messageOf(error) });
    }
  }

  reserve(file: string, isReserved: boolean): void {
    const reserve = path.join(this.path, file + RESERVE);
    try {
      if (!isReserved) fs.rmSync(reserve, { force: true });
      else if (!fs.existsSync(reserve)) writeZeros(reserve, RESERVE_MEBIBYTES);
    } catch {
      // The work may still fit.
      fs.rmSync(reserve, { force: true });
    }
  }

  /** Gives the file's new name, or undefined if another command was quicker. */
  handTo(owner: string, file: string): string | undefined {
    const renamed = this.newFile(owner);
    try {
      fs.renameSync(path.join(this.path, file), path.join(this.path, renamed));
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw error;
    }
    for (const ending of [DRAFT, RESERVE]) fs.rmSync(path.join(this.path, file + ending), { force: true });
    return renamed;
  }

  /** Durably, since a record that came back after a power cut would undo finished work. */
  remove(file: string): void {
    if (!fs.existsSync(path.join(this.path, file))) return;
    fs.rmSync(path.join(this.path, file));
    syncFolder(this.path);
  }
}

/** One small buffer is many times quicker than a large one, whose pages the system would first have to map. */
function writeZeros(file: string, mebibytes: number): void {
  const zeros = Buffer.alloc(64 * 1024);
  withFile(file, 'w', (descriptor) => {
    for (let left = mebibytes * 1024 * 1024; left > 0;) left -= fs.writeSync(descriptor, zeros);
  });
}

function syncFolder(folder: string): void {
  withFile(folder, 'r', fs.fsyncSync);
}
