import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { messageOf, PgkitError } from '../../lib/errors.js';
import { statAnyFile } from '../../lib/special-files.js';
import { startWatchdog } from '../../lib/watchdog.js';

const FLUSH_INTERVAL_MS = 250;

export function unwritable(file: string, error: unknown): PgkitError {
  return new PgkitError('output', `cannot write ${file}`, { detail: messageOf(error) });
}

/** Finds out before any work is done, without touching the file. It must be none of the `inputs`. */
export function checkWritable(file: string, inputs: readonly string[] = []): void {
  try {
    const stats = statAnyFile(file);
    if (stats?.isDirectory()) throw new Error('it is a folder');
    const isInput = (input: string): boolean => {
      const other = statAnyFile(input);
      return other !== undefined && other.ino === stats?.ino && other.dev === stats.dev;
    };
    if (inputs.some(isInput)) throw new Error('it is also an input');
    fs.accessSync(stats ? file : path.dirname(file), fs.constants.W_OK);
  } catch (error) {
    throw unwritable(file, error);
  }
}

/**
 * The file appears only when it is complete and on disk, gzipped if its name says so.
 * A device or pipe is written directly.
 */
export async function writeWholeFile(file: string, content: Readable): Promise<void> {
  const existing = statAnyFile(file);
  const isDirect = existing !== undefined && !existing.isFile();
  const target = existing && !isDirect ? fs.realpathSync(file) : file;
  const draft = isDirect ? file : path.join(path.dirname(target), `.pgkit-draft-${randomBytes(6).toString('hex')}`);
  const dismiss = isDirect ? undefined : removeIfKilled(draft);
  try {
    const output = fs.createWriteStream(draft, {
      highWaterMark: 1024 * 1024,
      mode: existing ? existing.mode & 0o777 : 0o666,
      flush: !isDirect,
    });
    const stopFlushing = isDirect ? undefined : flushMeanwhile(draft);
    await (file.endsWith('.gz') ? pipeline(content, createGzip(), output) : pipeline(content, output)).finally(
      stopFlushing,
    );
    if (!isDirect) fs.renameSync(draft, target);
  } catch (error) {
    if (!isDirect) fs.rmSync(draft, { force: true });
    throw error instanceof PgkitError ? error : unwritable(file, error);
  } finally {
    await dismiss?.();
  }
}

function removeIfKilled(file: string): () => Promise<void> {
  return startWatchdog(['/bin/rm', '-f', path.resolve(file)]);
}

/** So that the last flush has little left to do. It is that one whose failure counts. */
function flushMeanwhile(file: string): () => void {
  let isFlushing = false;
  const flush = async (): Promise<void> => {
    isFlushing = true;
    const handle = await fs.promises.open(file, 'r');
    await handle.datasync().finally(() => handle.close());
    isFlushing = false;
  };
  const timer = setInterval(() => void (isFlushing || flush().catch(() => undefined)), FLUSH_INTERVAL_MS);
  return () => clearInterval(timer);
}
