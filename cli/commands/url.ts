import fs from 'node:fs';
import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { adoptPassword } from '../project/env-password.js';
import { SERVER_OPTIONS } from '../settings/server.js';
import { DEFAULT_DATA_DIR, TARGET_OPTIONS } from '../settings/target.js';

const { host, port, password } = SERVER_OPTIONS;

export const urlCommand = defineCommand({
  name: 'url',
  operands: { usage: '', min: 0, max: 0 },
  summary: "Print the server's URL, with its password",
  options: {
    direct: {
      type: 'boolean',
      default: false,
      isFlagOnly: true,
      describe: "That of the running server's --direct-port",
    },
    ...{ host, port, password },
    ...TARGET_OPTIONS,
  },
  sharesSettingsOf: 'serve',
  isAboutServer: true,
  examples: [['psql "$(pgkit url)"', 'Connect to the running server']],

  async run({ settings, projectFolder }) {
    const [{ runningServers }, { futureUrl }] = await Promise.all([
      import('../../lib/server/listings.js'),
      import('../server/address.js'),
      adoptPassword(projectFolder, settings),
    ]);
    const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
    if (!fs.existsSync(dataDir))
      throw new PgkitError('data-folder', `there is no data folder ${dataDir}`, { hint: 'run pgkit start first' });
    const [running] = await runningServers(dataDir);
    if (settings.direct && running?.directUrl === undefined)
      throw new PgkitError('refused', running ? 'the server has no direct port' : 'the server is not running', {
        hint: `run ${running ? 'pgkit stop && ' : ''}pgkit start --direct-port 0`,
      });
    if (running === undefined)
      process.stderr.write(formatWarning({ message: 'the server is not running; this is the URL that it will have' }));
    const url = new URL(running?.[settings.direct ? 'directUrl' : 'url'] ?? (await futureUrl(dataDir, settings)));
    if (settings.database !== undefined) url.pathname = `/${encodeURIComponent(settings.database)}`;
    process.stdout.write(`${url.href}\n`);
    return ExitStatus.done;
  },
});
