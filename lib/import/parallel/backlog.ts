import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { abortedError } from '../../errors.js';
import type { CopyPiece } from '../send/copy-block.js';
import type { BufferPool } from './buffer-pool.js';

const IN_MEMORY = 1024 * 1024;
const ON_DISK = 1024 * 1024 * 1024;

type Entry = CopyPiece | { offset: number; length: number; newlines: number };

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
      const entry = this.memoryUsed < IN_MEMORY ? piece : this.store(piece);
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
    while (this.state === 'open' && this.entries.length === 0) await this.change();
    // What was cut short must not pass for complete.
    if (this.state === 'closed') throw abortedError();
    const entry = this.entries.shift();
    this.wake?.();
    if (!entry || 'bytes' in entry) {
      this.memoryUsed -= entry?.bytes.length ?? 0;
      return entry;
    }
    const bytes = this.pool?.take(entry.length) ?? Buffer.allocUnsafe(entry.length);
    for (let done = 0; done < bytes.length;)
      done += fs.readSync(this.file as number, bytes, done, bytes.length - done, entry.offset + done);
    this.taken += entry.length;
    return { bytes, newlines: entry.newlines };
  }

  close(): void {
    this.state = 'closed';
    this.entries.length = 0;
    if (this.file !== undefined) fs.closeSync(this.file);
    this.file = undefined;
    this.wake?.();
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
