import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { systemCode } from '../../errors.js';

const PARALLEL_SYNCS = 16;
/** With more than this waiting to be written, a sync of the file system could take seconds. A new cluster is 40 MB. */
const MAX_DIRTY_KIB = 128 * 1024;

const flush = promisify(fs.fsync);

/** Puts a folder and all in it on disk. */
export async function syncTree(folder: string): Promise<void> {
  if (await syncFileSystem(folder)) return;
  const files = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => path.join(folder, name));
  files.push(folder);
  // Side by side, the files share flushes.
  const worker = async (): Promise<void> => {
    for (let file = files.pop(); file !== undefined; file = files.pop()) await syncFile(file);
  };
  await Promise.all(Array.from({ length: PARALLEL_SYNCS }, worker));
}

/** Only the flush is worth a trip to the thread pool; for a thousand files, two more each would cost 0.06 s. */
export async function syncFile(file: string): Promise<void> {
  let descriptor: number;
  try {
    descriptor = fs.openSync(file, 'r');
  } catch (error) {
    // The server removes some files as it starts.
    if (systemCode(error) === 'ENOENT') return;
    throw error;
  }
  await flush(descriptor).finally(() => fs.closeSync(descriptor));
}

/** Linux's syncfs takes a third of the time of a thousand fsyncs, and none of this thread's. False if not done. */
async function syncFileSystem(folder: string): Promise<boolean> {
  if (process.platform !== 'linux') return false;
  try {
    const dirty = /^Dirty: +(\d+) kB/m.exec(fs.readFileSync('/proc/meminfo', 'utf8'))?.[1];
    if (!(Number(dirty) <= MAX_DIRTY_KIB)) return false;
    await promisify(execFile)('/bin/sync', ['-f', folder]);
    return true;
  } catch {
    return false;
  }
}
