import fs from 'node:fs';
import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { SERVER_OPTIONS } from '../settings/server.js';
import { TARGET_OPTIONS } from '../settings/target.js';

const { host, port, password } = SERVER_OPTIONS;

export const urlCommand = defineCommand({
  name: 'url',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Print the URL of pgkit serve, with its password',
  options: { host, port, password, ...TARGET_OPTIONS },
  sharesSettingsOf: 'serve',
  examples: [['psql "$(pgkit url)"', 'Connect to the running server']],

  async run({ settings }) {
    const [{ ServerState }, { DEFAULT_HOST, DEFAULT_PORT, serverUrl }] = await Promise.all([
      import('../../lib/server/server-state.js'),
      import('../../lib/server/addresses.js'),
    ]);
    const dataDir = settings['data-dir'] ?? '.pgkit';
    if (!fs.existsSync(dataDir))
      throw new PgkitError('data-folder', `there is no data folder ${dataDir}`, { hint: 'start pgkit serve first' });
    const state = new ServerState(dataDir);
    const running = state.runningUrl();
    if (running === undefined)
      process.stderr.write(formatWarning({ message: 'pgkit serve is not running; this is the URL that it will have' }));
    const url = new URL(
      running ??
        serverUrl(
          settings.host ?? DEFAULT_HOST,
          settings.port ?? DEFAULT_PORT,
          settings.password ?? (await state.secret('password')),
          'postgres',
        ),
    );
    if (settings.database !== undefined) url.pathname = `/${encodeURIComponent(settings.database)}`;
    process.stdout.write(`${url.href}\n`);
    return ExitStatus.done;
  },
});
