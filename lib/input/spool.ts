import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { messageOf, PgkitError } from '../errors.js';

const CHUNK_SIZE = 128 * 1024;

/** A temporary file without a name, which the system takes back however the process ends. */
export class Spool {
  size = 0;

  private constructor(private readonly handle: fs.promises.FileHandle) {}

  static async of(chunks: AsyncIterator<Buffer, void> | Iterator<Buffer, void>): Promise<Spool> {
    const file = path.join(os.tmpdir(), `pgkit-spool-${randomBytes(8).toString('hex')}`);
    let spool: Spool | undefined;
    try {
      spool = new Spool(await fs.promises.open(file, 'wx+', 0o600));
      fs.rmSync(file);
      for (let next = await chunks.next(); !next.done; next = await chunks.next()) {
        await spool.handle.appendFile(next.value);
        spool.size += next.value.length;
      }
      return spool;
    } catch (error) {
      await spool?.close();
      if (error instanceof PgkitError) throw error;
      throw new PgkitError('output', `cannot keep a copy of the input in ${os.tmpdir()}`, {
        detail: messageOf(error),
        hint: 'set TMPDIR to a folder with room',
      });
    }
  }

  /** A regular file needs no copy. */
  static async over(file: string): Promise<Spool> {
    const spool = new Spool(await fs.promises.open(file));
    spool.size = (await spool.handle.stat()).size;
    return spool;
  }

  read(start = 0, end = this.size): AsyncGenerator<Buffer, void> {
    return readRange(this.handle, start, end);
  }

  /** For a reader that cannot wait. The bytes have a buffer of their own, and end early where the file does. */
  slice(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(end, this.size) - start));
    return bytes.subarray(0, fs.readSync(this.handle.fd, bytes, 0, bytes.length, start));
  }

  /** For a writer that cannot wait. */
  append(bytes: Uint8Array): void {
    for (let written = 0; written < bytes.length;)
      written += fs.writeSync(this.handle.fd, bytes, written, bytes.length - written, this.size + written);
    this.size += bytes.length;
  }

  /** What is appended next takes the place of the content. */
  rewind(): void {
    this.size = 0;
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}

/** Reads by position, so that several readers can share a file. It ends early where the file does. */
async function* readRange(handle: fs.promises.FileHandle, start: number, end: number): AsyncGenerator<Buffer, void> {
  for (let position = start; position < end;) {
    const { bytesRead, buffer } = await handle.read(
      Buffer.allocUnsafe(Math.min(CHUNK_SIZE, end - position)),
      0,
      undefined,
      position,
    );
    if (bytesRead === 0) return;
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}
