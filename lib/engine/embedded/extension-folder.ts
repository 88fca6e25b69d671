import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { ExtensionFolder } from '../engine.js';
import type { Installation } from '../installations/installation.js';
import type { DataFolder } from './data-folder.js';
import { INHERITED_HOME } from './program.js';

const NAME = 'stand-ins';
const WITH_CONTROL_PATH = 18;

export function extensionFolderOf({ home }: DataFolder, { major, source }: Installation): ExtensionFolder {
  // PostgreSQL looks in the subfolder `extension` of each folder on its path.
  const files = path.join(home, NAME, 'extension');
  return {
    controlPath: major >= WITH_CONTROL_PATH ? `${path.join(INHERITED_HOME ?? home, NAME)}:$system` : undefined,
    isPackaged: source !== 'system',
    write(name, content) {
      fs.mkdirSync(files, { recursive: true });
      for (const folder of [files, path.dirname(files)]) fs.chmodSync(folder, 0o755);
      // Another command may be installing the same stand-in.
      const draft = path.join(files, `draft-${randomBytes(6).toString('hex')}`);
      fs.writeFileSync(draft, content);
      fs.chmodSync(draft, 0o644);
      fs.renameSync(draft, path.join(files, name));
    },
  };
}
