import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { abortedError } from '../../errors.js';
import type { CopyPiece } from '../send/copy-block.js';
import type { BufferPool } from './buffer-pool.js';

const IN_MEMORY = 1024 * 1024;
const ON_DISK = 1024 * 1024 * 1024;

interface InFile {
  offset: number;
  length: number;
  newlines: number;
}

type Entry = CopyPiece | InFile;

/**
 * Rows that have been read and that their session has not yet taken. It lets the reader get on to the next table.
 * The file has no name, so the system takes it back however the process ends; without room for it, the reader waits.
 */
export class Backlog {
  private readonly entries: Entry[] = [];
  private memoryUsed = 0;
  private file: number | undefined;
  /** These count all that ever went through the file, which is used as a ring. */
  private written = 0;
  private taken = 0;
  /** What `readKept` has given, for as long as it may be wanted again. */
  private kept: InFile[] | undefined;
  private state: 'open' | 'ended' | 'closed' = 'open';
  private wake: (() => void) | undefined;

  constructor(
    private readonly folder: string,
    private capacity = ON_DISK,
    /** The one that the pieces come from, if any. */
    private readonly pool?: BufferPool,
  ) {}

  /** False if nobody reads any more. */
  async add(piece: CopyPiece): Promise<boolean> {
    for (; this.state === 'open'; await this.change()) {
      const inMemory = this.memoryUsed < IN_MEMORY ? piece : undefined;
      const entry = this.kept ? (this.store(piece) ?? inMemory) : (inMemory ?? this.store(piece));
      if (!entry) continue;
      if (entry === piece) this.memoryUsed += piece.bytes.length;
      else this.pool?.giveBack(piece.bytes);
      this.entries.push(entry);
      this.wake?.();
      return true;
    }
    return false;
  }

  end(): void {
    if (this.state === 'open') this.state = 'ended';
    this.wake?.();
  }

  async read(): Promise<CopyPiece | undefined> {
    await this.nextOrEnd();
    const entry = this.entries.shift();
    this.wake?.();
    if (!entry || 'bytes' in entry) {
      this.memoryUsed -= entry?.bytes.length ?? 0;
      return entry;
    }
    this.taken += entry.length;
    return this.load(entry);
  }

  /** From now on, pieces go through the file, where they can stay after they have been read. */
  startKeeping(): void {
    this.kept = [];
  }

  /** Undefined at the end, and also before a piece for which the file had no room. */
  async readKept(): Promise<CopyPiece | undefined> {
    await this.nextOrEnd();
    const [entry] = this.entries;
    if (!this.kept || !entry || 'bytes' in entry) return undefined;
    this.entries.shift();
    this.kept.push(entry);
    return this.load(entry);
  }

  /** If it `rewinds`, `read` gives the kept pieces again. */
  stopKeeping(rewinds: boolean): void {
    const { kept = [] } = this;
    this.kept = undefined;
    if (rewinds) this.entries.unshift(...kept);
    else for (const { length } of kept) this.taken += length;
    this.wake?.();
  }

  close(): void {
    this.state = 'closed';
    this.entries.length = 0;
    if (this.file !== undefined) fs.closeSync(this.file);
    this.file = undefined;
    this.wake?.();
  }

  private async nextOrEnd(): Promise<void> {
    while (this.state === 'open' && this.entries.length === 0) await this.change();
    // What was cut short must not pass for complete.
    if (this.state === 'closed') throw abortedError();
  }

  private load({ offset, length, newlines }: InFile): CopyPiece {
    const bytes = this.pool?.take(length) ?? Buffer.allocUnsafe(length);
    for (let done = 0; done < length;)
      done += fs.readSync(this.file as number, bytes, done, length - done, offset + done);
    return { bytes, newlines };
  }

  /** Undefined when there is no room. */
  private store({ bytes, newlines }: CopyPiece): Entry | undefined {
    if (this.written + bytes.length - this.taken > this.capacity) return undefined;
    // A piece may reach past the ring's end; the start of the file that it stands for then stays unused.
    const offset = this.written % this.capacity;
    try {
      this.file ??= openNameless(this.folder);
      for (let done = 0; done < bytes.length;) done += fs.writeSync(this.file, bytes, done, undefined, offset + done);
    } catch {
      this.capacity = 0;
      return undefined;
    }
    this.written += bytes.length;
    return { offset, length: bytes.length, newlines };
  }

  /** Only one side ever waits: the reader for room, or the session for rows. */
  private change(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve));
  }
}

function openNameless(folder: string): number {
  const name = path.join(folder, `backlog-${randomBytes(6).toString('hex')}`);
  const file = fs.openSync(name, 'wx+', 0o600);
  fs.rmSync(name);
  return file;
}
