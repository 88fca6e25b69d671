// The program that the watchdog runs when a command has ended without closing its engine.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { openEngine } from '../open-engine.js';
import { DataFolder } from './data-folder.js';
import { JournalFolder } from './journal-folder.js';
import { stopIfUnused } from './stop-if-unused.js';
import { isTemporary } from './temporary-folder.js';

/** Lets a postmaster that had only just been spawned write its process id. */
const GRACE_MS = 200;

const root = process.argv[2] ?? '';
await sleep(GRACE_MS);
if (fs.existsSync(path.join(root, 'postgres'))) {
  const folder = DataFolder.open(root);
  // Opening the engine replays the journal, so that a server on this folder need not wait for the next command.
  if (!isTemporary(folder) && new JournalFolder(folder).entries().length > 0)
    await openEngine({ dataDir: root }).then(
      (engine) => engine.close(),
      () => undefined,
    );
  await stopIfUnused(folder);
  folder.close();
}
