import fs from 'node:fs';
import path from 'node:path';

const LIMIT = 8 * 1024 * 1024;

export function serverLogOf(dataDir: string): string {
  return path.join(dataDir, 'server', 'server.log');
}

/** It is copied and not renamed, since it is the standard error of the process that calls this. */
export function keepLogSmall(file: string): void {
  if ((fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0) <= LIMIT) return;
  fs.copyFileSync(file, `${file}.old`);
  fs.truncateSync(file);
}
