import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { prepareFolder, type DataFolder } from './data-folder.js';

/** A data folder that holds this file is not durable, and is deleted when its command ends, however it ends. */
const MARK = 'throw-away';

export function makeTemporaryFolder(): string {
  const root = prepareFolder(fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-memory-')));
  fs.writeFileSync(path.join(root, MARK), '');
  return root;
}

export function isTemporary({ root }: DataFolder): boolean {
  return fs.existsSync(path.join(root, MARK));
}

export function removeIfTemporary(folder: DataFolder): void {
  if (isTemporary(folder)) fs.rmSync(folder.root, { recursive: true, force: true, maxRetries: 5 });
}
