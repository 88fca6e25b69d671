// The program that the watchdog runs when a command has ended without closing its engine.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataFolder } from './data-folder.js';
import { stopIfUnused } from './stop-if-unused.js';

/** Lets a postmaster that had only just been spawned write its process id. */
const GRACE_MS = 200;

const root = process.argv[2] ?? '';
await sleep(GRACE_MS);
if (fs.existsSync(path.join(root, 'postgres'))) {
  const folder = DataFolder.open(root);
  await stopIfUnused(folder);
  folder.close();
}
