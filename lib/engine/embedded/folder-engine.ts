import { PgkitError } from '../../errors.js';
import {
  findInstallation,
  findRecorded,
  isSameEngine,
  majorChosen,
  recordOf,
  type EngineChoice,
} from '../installations/choose.js';
import type { Installation } from '../installations/installation.js';
import { DataFolder, holdsDatabase } from './data-folder.js';

/** The installation that runs a folder's cluster. `choice` has to agree, or take the place of one that has gone. */
export function engineOf(folder: DataFolder, label: string, choice: EngineChoice | undefined): Installation {
  const record = folder.readFormat();
  const { postgres, bin } = record;
  const recorded = findRecorded(record);
  if (choice === undefined) {
    if (recorded) return recorded;
    const place = bin ?? 'the cache';
    throw new PgkitError('engine', `${label} needs PostgreSQL ${postgres}, which is no longer in ${place}`, {
      hint:
        bin === undefined
          ? `get it again with: pgkit engine install ${postgres}`
          : `install it again, or name another with --postgres ${postgres} or --postgres /path/to/bin`,
    });
  }
  const major = majorChosen(choice);
  if (recorded && major === postgres) return recorded;
  const chosen = major === undefined || major === postgres ? findInstallation(choice) : undefined;
  if (chosen && recorded && isSameEngine(chosen, recorded)) return recorded;
  if (chosen?.major === postgres && !recorded) {
    folder.recordEngine(recordOf(chosen));
    return chosen;
  }
  const current = `PostgreSQL ${postgres}${bin === undefined ? '' : ` in ${bin}`}`;
  throw new PgkitError('usage', `${label} runs on ${current}, and --postgres or its setting asks for ${choice}`, {
    hint: `move its data with pgkit engine switch ${choice}, choose a new --data-dir, or change pgkit.yaml`,
  });
}

/** Undefined where there is no database yet, or its engine has gone. */
export function engineInUse(dataDir: string): Installation | undefined {
  if (!holdsDatabase(dataDir)) return undefined;
  const folder = DataFolder.open(dataDir);
  try {
    return findRecorded(folder.readFormat());
  } finally {
    folder.close();
  }
}
