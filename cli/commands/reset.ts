import fs from 'node:fs';
import { PgkitError, throwIfAborted } from '../../lib/errors.js';
import type { ImportResult } from '../../lib/import/import-types.js';
import { defineCommand, ExitStatus } from '../command.js';
import { confirm } from '../confirm.js';
import { formatSummary } from '../output/import-report.js';
import { formatWarning } from '../output/messages.js';
import { printable } from '../output/printable.js';
import type { Launch } from '../server/launch.js';
import { SERVER_OPTIONS } from '../settings/server.js';
import { DEFAULT_DATA_DIR, TARGET_OPTIONS, targetOf } from '../settings/target.js';

export const resetCommand = defineCommand({
  name: 'reset',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Empty the database, and import the init files of pgkit.yaml again',
  options: {
    all: {
      type: 'boolean',
      default: false,
      isFlagOnly: true,
      describe: 'Every database, role and snapshot of the data folder',
    },
    yes: { type: 'boolean', alias: 'y', default: false, isFlagOnly: true, describe: 'Do not ask' },
    init: { ...SERVER_OPTIONS.init, describe: 'Dumps or migrations to import afterwards' },
    ...TARGET_OPTIONS,
    url: { ...TARGET_OPTIONS.url, describe: 'Refused: reset is for the embedded engine' },
  },
  sharesSettingsOf: 'serve',
  examples: [
    ['pgkit reset', 'Back to the seed; snapshots stay'],
    ['pgkit reset --all --yes', 'A data folder like new, with the same URL'],
  ],

  async run({ settings, hasFlag, signal }) {
    if (settings.url !== undefined)
      throw new PgkitError('usage', 'reset never acts on --url', {
        hint: 'a flag, PGKIT_URL or pgkit.yaml names a server; pass --data-dir to reset a data folder',
      });
    const [{ requireDatabase, resetDatabase, resetFolder }, { examine }] = await Promise.all([
      import('../../lib/reset/reset.js'),
      import('../../lib/import/inputs.js'),
    ]);
    const { all, init = [], database = 'postgres', 'data-dir': dataDir = DEFAULT_DATA_DIR } = settings;
    if (!fs.existsSync(dataDir) && init.length === 0)
      throw new PgkitError('data-folder', `there is no data folder ${dataDir}`, { hint: 'name it with --data-dir' });
    await refuseOtherSource(dataDir);
    // A file that is missing has to show before anything is deleted.
    examine(init);
    if (hasFlag('database') && !all && fs.existsSync(dataDir)) await requireDatabase({ dataDir, database, signal });
    const subject = printable(
      all ? `every database, role and snapshot in ${dataDir}` : `all that is in the database ${database} (${dataDir})`,
    );
    if (!settings.yes && !(await isWanted(subject, signal))) {
      throwIfAborted(signal);
      process.stdout.write('Nothing was changed.\n');
      return ExitStatus.failed;
    }

    const options = {
      ...targetOf(settings),
      ...{ dataDir, signal },
      onWarning: (warning: { message: string }) => void process.stderr.write(formatWarning(warning)),
    };
    const imported = await (all
      ? whileStopped(dataDir, signal, () => resetFolder(init, options))
      : resetDatabase(init, options));
    process.stdout.write(`Deleted ${subject}.\n${imported ? formatSummary(imported, false, false) : ''}`);
    return ExitStatus.done;
  },
});

function isWanted(subject: string, signal: AbortSignal): Promise<boolean> {
  if (!process.stdin.isTTY)
    throw new PgkitError('usage', `reset would delete ${subject}`, {
      hint: 'without a terminal to ask in, pass --yes',
    });
  return confirm(`Delete ${subject}?`, signal);
}

/** The user would be told of an empty database, and their app would go on seeing the full one. */
async function refuseOtherSource(dataDir: string): Promise<void> {
  const { runningServers } = await import('../../lib/server/listings.js');
  const [{ source = 'folder' } = {}] = await runningServers(dataDir);
  if (source !== 'folder')
    throw new PgkitError('refused', `the running server has --${source}, so its data is not in ${dataDir}`, {
      hint:
        source === 'memory' ? 'pgkit stop && pgkit start gives a new throw-away database' : 'reset never acts on --url',
    });
}

/** A server in the background is started again afterwards, whatever has happened. */
async function whileStopped(
  dataDir: string,
  signal: AbortSignal,
  work: () => Promise<ImportResult | undefined>,
): Promise<ImportResult | undefined> {
  const [{ runningServers, stopServer }, { launchServer }, { whileNoneStarts }] = await Promise.all([
    import('../../lib/server/listings.js'),
    import('../server/launch.js'),
    import('../server/start-lock.js'),
  ]);
  return whileNoneStarts(dataDir, signal, async () => {
    const server = (await runningServers(dataDir)).find(({ launch }) => launch);
    if (!server) return work();
    const { cwd, settings } = server.launch as Launch;
    await stopServer(dataDir, server, signal);
    // The work has made the cluster and imported what there was to import.
    const again = { cwd, settings: { ...settings, init: undefined, locale: undefined, postgres: undefined } };
    return work().finally(() => launchServer(again, new AbortController().signal));
  });
}
