import type { DataFolder } from './data-folder.js';
import { Postmaster } from './postmaster.js';
import { present, withLock } from './presence.js';

/** The last command to leave a data folder stops its engine. */
export function stopIfUnused(folder: DataFolder): Promise<void> {
  return withLock(folder, async () => {
    if ((await present(folder, 'user')).length === 0) await new Postmaster(folder).stop();
  });
}
