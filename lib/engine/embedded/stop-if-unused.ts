import type { TargetOptions } from '../target-options.js';
import type { DataFolder } from './data-folder.js';
import { closeAbandonedPort } from './direct-port.js';
import { Postmaster } from './postmaster.js';
import { present, withLock } from './presence.js';
import { removeIfTemporary } from './temporary-folder.js';

/** The last command to leave a data folder stops its engine, and takes a throw-away folder with it. */
export async function stopIfUnused(folder: DataFolder, onWarning?: TargetOptions['onWarning']): Promise<void> {
  const wasLast = await withLock(
    folder,
    async () => {
      await closeAbandonedPort(folder);
      if ((await present(folder, 'user')).length > 0) return false;
      await new Postmaster(folder).stop();
      return true;
    },
    { onWarning },
  );
  if (wasLast) removeIfTemporary(folder);
}
