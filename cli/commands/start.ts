import fs from 'node:fs';
import type { Listing } from '../../lib/server/listings.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatWarning } from '../output/messages.js';
import { SOURCE_NAMES } from '../output/status-report.js';
import { adoptPassword, ownUrlIn } from '../project/env-password.js';
import { directLine, printUrl } from '../server/shown-url.js';
import { LASTING_SERVER_OPTIONS, type LastingServerSettings } from '../settings/server.js';
import { DEFAULT_DATA_DIR } from '../settings/target.js';

const warn = (message: string, detail?: string): void => void process.stderr.write(formatWarning({ message, detail }));

export const startCommand = defineCommand({
  name: 'start',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Start the server in the background, unless it is running',
  options: {
    ...LASTING_SERVER_OPTIONS,
    port: { type: 'integer', describe: 'Port to listen on (default: the last one; at first 5432, or a free one)' },
  },
  sharesSettingsOf: 'serve',
  isAboutServer: true,
  examples: [
    ['pgkit start', 'With the settings of serve in pgkit.yaml'],
    ['pgkit start --init dump.sql', 'Import a dump first, if the database has no tables'],
  ],

  async run({ settings, projectFolder, signal }) {
    const [{ runningServers }, { portToStartOn, rememberPort }, { launchServer }, { whileNoneStarts }, above] =
      await Promise.all([
        import('../../lib/server/listings.js'),
        import('../server/address.js'),
        import('../server/launch.js'),
        import('../server/start-lock.js'),
        import('../../lib/engine/embedded/folder-above.js'),
      ]);
    const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
    if (!fs.existsSync(dataDir)) above.warnOfFolderAbove(dataDir, ({ message, detail }) => warn(message, detail));
    await adoptPassword(projectFolder, settings);
    await whileNoneStarts(dataDir, signal, async () => {
      const [running] = await runningServers(dataDir);
      let url = running?.url;
      if (url === undefined) {
        const port = await portToStartOn(dataDir, settings);
        url = await launchServer({ cwd: process.cwd(), settings: { ...settings, port } }, signal);
        rememberPort(dataDir, port);
      }
      const note = printUrl(url, settings);
      const state = running ? 'is already running' : 'is running in the background';
      process.stderr.write(`The server ${state}${note ? ` (${note})` : ''}. To end it: pgkit stop\n`);
      const { directUrl } = running ?? (await runningServers(dataDir))[0] ?? {};
      if (directUrl !== undefined) process.stderr.write(`${directLine(directUrl)}.\n`);
      if (running) warnOfOtherSettings(running, settings);
      if (projectFolder !== undefined) warnOfStaleUrl(projectFolder, url);
    });
    return ExitStatus.done;
  },
});

function warnOfOtherSettings(running: Listing, settings: LastingServerSettings): void {
  const { url, directUrl, compat = 'strict', auth = settings.auth, source = 'folder' } = running;
  const port = Number(new URL(url).port);
  const wanted = settings.memory ? 'memory' : settings.url === undefined ? 'folder' : 'url';
  const differences = [
    source === wanted ? [] : `${SOURCE_NAMES[source]}, not ${SOURCE_NAMES[wanted]}`,
    settings.port && settings.port !== port ? `port ${port}, not ${settings.port}` : [],
    directDifference(directUrl, settings['direct-port']),
    settings.compat === compat ? [] : `compat ${compat}, not ${settings.compat}`,
    settings.auth === auth ? [] : `auth ${auth}, not ${settings.auth}`,
  ].flat();
  if (differences.length > 0) warn(`it has ${differences.join(', and ')}`, 'to change that: pgkit stop && pgkit start');
}

function directDifference(directUrl: string | undefined, wanted: number | undefined): string[] {
  if (wanted === undefined) return [];
  if (directUrl === undefined) return ['no direct port'];
  const port = Number(new URL(directUrl).port);
  return wanted === 0 || wanted === port ? [] : [`direct port ${port}, not ${wanted}`];
}

function warnOfStaleUrl(projectFolder: string, url: string): void {
  const own = ownUrlIn(projectFolder);
  const login = (text: string): string => text.slice(0, text.lastIndexOf('/'));
  if (own && login(own.url) !== login(url))
    warn(`DATABASE_URL in ${own.file} has another port or password than this server`, 'pgkit url prints the right one');
}
