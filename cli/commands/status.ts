import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { formatStatus, type Status } from '../output/status-report.js';
import { withoutPassword } from '../server/shown-url.js';
import { DEFAULT_DATA_DIR, FOLDER_OPTIONS } from '../settings/target.js';

export const statusCommand = defineCommand({
  name: 'status',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Show the server, its databases, snapshots and clients',
  options: {
    format: {
      type: 'string',
      choices: ['text', 'json'],
      default: 'text',
      isFlagOnly: true,
      describe: 'How to print it',
    },
    json: { type: 'boolean', default: false, isFlagOnly: true, describe: 'The same as --format json' },
    ...FOLDER_OPTIONS,
  },
  sharesSettingsOf: 'serve',
  forgivesUnknownSettings: true,
  examples: [
    ['pgkit status', 'Is it running, and what is in it?'],
    ['pgkit status --json', 'The same for a script'],
  ],

  async run({ settings, signal }) {
    const [{ runningServers }, { holdsDatabase }, { openEngine }, { readStatus }] = await Promise.all([
      import('../../lib/server/listings.js'),
      import('../../lib/engine/embedded/data-folder.js'),
      import('../../lib/engine/open-engine.js'),
      import('../../lib/status/read-status.js'),
    ]);
    const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
    const [server] = await runningServers(dataDir);
    const status: Status = {
      running: server !== undefined,
      url: server ? withoutPassword(server.url) : null,
      directUrl: server?.directUrl === undefined ? null : withoutPassword(server.directUrl),
      pid: server?.processId ?? null,
      startedAt: server?.startedAt ?? null,
      compat: server?.compat ?? null,
      source: server ? (server.source ?? 'folder') : null,
      dataDir,
      ...{ version: null, databases: [], snapshots: [], clients: [] },
    };
    // A throw-away database, or another server's, can be reached only through the running server.
    const url = server?.source === 'memory' || server?.source === 'url' ? server.url : undefined;
    if (url !== undefined || holdsDatabase(dataDir)) {
      const target = url === undefined ? { dataDir } : { url };
      const engine = await openEngine({
        ...target,
        signal,
        onWarning: (warning) => process.stderr.write(formatWarning(warning)),
      });
      Object.assign(status, await readStatus(engine).finally(() => engine.close()));
    }
    const isJson = settings.json || settings.format === 'json';
    process.stdout.write(isJson ? `${JSON.stringify(status, undefined, 2)}\n` : formatStatus(status));
    return ExitStatus.done;
  },
});
