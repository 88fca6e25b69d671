import { randomBytes, randomInt } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { messageOf, PgkitError } from '../../errors.js';
import { linesOf } from './lines.js';

const PARTS = 32;
const CHUNK_BYTES = 256 * 1024;

export interface Unmatched {
  line: string;
  /** How many more times the second side has it than the first. */
  count: number;
}

/** Rows in files, of which one has all those with the same key. The files have no names, so even a kill leaves none. */
export class Spill {
  /** Rows that shared a file must part at the next level. */
  private readonly seed = randomInt(2 ** 31);
  private readonly files: number[] = [];

  write(rows: ReadonlyMap<string, Unmatched>): void {
    const texts = Array.from({ length: PARTS }, (): string[] => []);
    for (const [key, { line, count }] of rows) texts[this.partOf(key)]?.push(`${count} ${line}\n`);
    try {
      for (const [part, text] of texts.entries())
        fs.writeFileSync((this.files[part] ??= nameless()), text.join(''), 'latin1');
    } catch (error) {
      throw new PgkitError('output', `cannot keep the rows that differ in ${os.tmpdir()}`, {
        detail: messageOf(error),
        hint: 'point TMPDIR at a disk with room for both tables',
      });
    }
  }

  parts(): AsyncGenerator<Unmatched[]>[] {
    return this.files.map(async function* (file) {
      for await (const lines of linesOf(chunksOf(file)))
        yield lines.map((text) => ({ count: parseInt(text), line: text.slice(text.indexOf(' ') + 1) }));
    });
  }

  close(): void {
    for (const file of this.files.splice(0)) fs.closeSync(file);
  }

  private partOf(key: string): number {
    let hash = this.seed;
    for (let index = 0; index < key.length; index++) {
      hash = Math.imul(hash ^ key.charCodeAt(index), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return (hash >>> 8) % PARTS;
  }
}

function nameless(): number {
  const name = path.join(os.tmpdir(), `pgkit-rows-${randomBytes(8).toString('hex')}`);
  const file = fs.openSync(name, 'wx+', 0o600);
  fs.unlinkSync(name);
  return file;
}

async function* chunksOf(file: number): AsyncGenerator<Buffer> {
  for (let position = 0; ; await setImmediate()) {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const length = fs.readSync(file, chunk, 0, CHUNK_BYTES, position);
    if (length === 0) return;
    position += length;
    yield chunk.subarray(0, length);
  }
}
