import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../errors.js';
import { DataFolder, holdsDatabase } from './data-folder.js';
import { Postmaster } from './postmaster.js';
import { announce, present, withLock, type Presence } from './presence.js';
import { withFile } from './with-file.js';

/*
 * A switch of engines fills a data folder of its own inside the real one. Writing the new engine into format.json
 * decides it. After a kill before that, the next command throws the draft away; after a later one, it finishes the job.
 */

export function draftOf(folder: DataFolder): string {
  return path.join(folder.root, 'switch');
}

/** Keeps other commands out until the presence is withdrawn. */
export function beginSwitch(folder: DataFolder, label: string): Promise<Presence> {
  return withLock(folder, async () => {
    await settleSwitch(folder, label);
    if ((await present(folder, 'user')).length === 0) return announce(folder, 'switch');
    throw new PgkitError('refused', `another pgkit command is using ${label}`, {
      hint: 'stop it first: what it writes from now on could not come along',
    });
  });
}

/** Puts the draft's cluster in the place of the old one. Both engines have been closed. */
export function commitSwitch(folder: DataFolder): Promise<void> {
  return withLock(folder, async () => {
    const draft = DataFolder.open(draftOf(folder));
    try {
      await Promise.all([folder, draft].map((each) => new Postmaster(each).stop()));
      const { postgres, bin } = draft.readFormat();
      folder.recordEngine({ postgres, bin, switching: true });
    } finally {
      draft.close();
    }
    await finishOrDiscard(folder);
  });
}

export function discardSwitch(folder: DataFolder): Promise<void> {
  return withLock(folder, () => finishOrDiscard(folder));
}

/** Ends a switch whose command was killed, and refuses to go on beside one that runs. The caller holds the lock. */
export async function settleSwitch(folder: DataFolder, label: string): Promise<void> {
  if ((await present(folder, 'switch')).length > 0)
    throw new PgkitError('refused', `${label} is being moved to another engine`, { hint: 'wait for that to end' });
  await finishOrDiscard(folder);
}

async function finishOrDiscard(folder: DataFolder): Promise<void> {
  const root = draftOf(folder);
  if (!fs.existsSync(root)) return;
  const { postgres, bin, switching } = folder.readFormat();
  const [fresh, old] = [path.join(root, 'postgres', 'data'), `${folder.cluster}-old`];
  if (switching) {
    if (fs.existsSync(fresh) && fs.existsSync(folder.cluster)) fs.renameSync(folder.cluster, old);
    if (fs.existsSync(fresh)) fs.renameSync(fresh, folder.cluster);
    for (const parent of [folder.home, path.dirname(fresh)]) withFile(parent, 'r', fs.fsyncSync);
    folder.recordEngine({ postgres, bin });
  } else if (holdsDatabase(root) && fs.existsSync(path.join(fresh, 'postmaster.pid'))) {
    const draft = DataFolder.open(root);
    await new Postmaster(draft).stop().finally(() => draft.close());
  }
  // The draft goes last, since it is the sign that something is left to do.
  for (const each of [old, root]) fs.rmSync(each, { recursive: true, force: true, maxRetries: 10, retryDelay: 50 });
}
