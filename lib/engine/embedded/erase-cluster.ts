import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../errors.js';
import type { TargetOptions } from '../target-options.js';
import { DataFolder, FORMAT_VERSION } from './data-folder.js';
import { Postmaster } from './postmaster.js';
import { present, withLock } from './presence.js';
import { settleSwitch } from './switch-folder.js';

/** Deletes every database, role and snapshot of a folder, even one whose server no longer starts. */
export async function eraseCluster(
  dataDir: string,
  options: Pick<TargetOptions, 'signal' | 'onWarning'>,
): Promise<void> {
  const folder = DataFolder.open(dataDir);
  const erase = async (): Promise<void> => {
    await settleSwitch(folder, dataDir);
    if ((await present(folder, 'user')).length > 0) throw folderInUse(dataDir);
    await new Postmaster(folder).stop();
    // The rename decides it. After a kill, the next new cluster clears drafts away.
    const doomed = path.join(folder.home, `draft-erased-${Date.now()}`);
    if (fs.existsSync(folder.cluster)) fs.renameSync(folder.cluster, doomed);
    for (const each of [path.join(folder.root, 'journal'), doomed]) fs.rmSync(each, { recursive: true, force: true });
    folder.recordFormat(FORMAT_VERSION, undefined);
  };
  await withLock(folder, erase, options).finally(() => folder.close());
}

function folderInUse(dataDir: string): PgkitError {
  return new PgkitError('refused', `another pgkit command is using ${dataDir}`, {
    hint: 'end it first: it may be a pgkit serve, run or shell in another terminal',
  });
}
