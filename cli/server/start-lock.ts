import { DataFolder } from '../../lib/engine/embedded/data-folder.js';
import { withLock } from '../../lib/engine/embedded/presence.js';
import { formatWarning } from '../output/messages.js';

/** Of two commands that start, stop or reset one folder's server, the second waits for the first. */
export async function whileNoneStarts<Result>(
  dataDir: string,
  signal: AbortSignal,
  work: () => Promise<Result>,
): Promise<Result> {
  const folder = DataFolder.open(dataDir);
  return withLock(
    folder,
    work,
    { signal, onWarning: (warning) => process.stderr.write(formatWarning(warning)) },
    'start',
  ).finally(() => folder.close());
}
