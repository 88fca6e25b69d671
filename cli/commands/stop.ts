import fs from 'node:fs';
import { PgkitError, throwIfAborted } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { DEFAULT_DATA_DIR, FOLDER_OPTIONS } from '../settings/target.js';

const SILENT_WAIT_MS = 3000;

export const stopCommand = defineCommand({
  name: 'stop',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Stop the server, and keep its data',
  options: FOLDER_OPTIONS,
  sharesSettingsOf: 'serve',
  forgivesUnknownSettings: true,
  examples: [['pgkit stop', 'Waits for running statements, up to the --shutdown-timeout of start']],

  async run({ settings, signal }) {
    const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
    const { whileNoneStarts } = await import('../server/start-lock.js');
    const wasRunning =
      fs.existsSync(dataDir) && (await whileNoneStarts(dataDir, signal, () => stopAll(dataDir, signal)));
    process.stdout.write(wasRunning ? 'Stopped the server.\n' : 'The server is not running.\n');
    return ExitStatus.done;
  },
});

async function stopAll(dataDir: string, signal: AbortSignal): Promise<boolean> {
  const { runningServers, stopServer } = await import('../../lib/server/listings.js');
  const servers = await runningServers(dataDir);
  const stopping = servers.filter(({ isStoppable }) => isStoppable).map((each) => stopServer(dataDir, each, signal));
  const notice = setTimeout(() => process.stderr.write("Waiting for clients' transactions to end.\n"), SILENT_WAIT_MS);
  await Promise.all(stopping).finally(() => clearTimeout(notice));
  throwIfAborted(signal);
  const other = servers.find(({ isStoppable }) => !isStoppable);
  if (other)
    throw new PgkitError('refused', `a server runs inside another program (process ${other.processId})`, {
      hint: 'end that program',
    });
  return servers.length > 0;
}
