import path from 'node:path';
import { foldersAbove } from '../../folders-above.js';
import type { TargetOptions } from '../target-options.js';
import { holdsDatabase } from './data-folder.js';

/** Somebody who runs a command in a subfolder of their project would otherwise wonder where their tables are. */
export function warnOfFolderAbove(dataDir: string, onWarning: TargetOptions['onWarning']): void {
  if (path.resolve(dataDir) !== path.resolve('.pgkit')) return;
  const above = [...foldersAbove('.')].map((folder) => path.join(folder, '.pgkit')).find(holdsDatabase);
  if (above === undefined) return;
  onWarning?.({
    message: `making a new data folder here, although there is one in ${path.relative('.', above)}`,
    detail: 'to use that one from its subfolders, run pgkit init beside it, or put root: true in its pgkit.yaml',
  });
}
