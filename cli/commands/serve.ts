import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { createLog } from '../output/server-log.js';
import { adoptPassword } from '../project/env-password.js';
import { printUrl } from '../server/shown-url.js';
import { LASTING_SERVER_OPTIONS } from '../settings/server.js';

export const serveCommand = defineCommand({
  name: 'serve',
  operands: { usage: '[--init <file>...]', min: 0, max: Infinity },
  summary: 'Run a PostgreSQL server that any client can use',
  options: LASTING_SERVER_OPTIONS,
  isAboutServer: true,
  examples: [
    ['pgkit serve --compat permissive', 'Accept grants, policies and extensions'],
    ['pgkit serve --memory --init dump.sql', 'Serve a throw-away copy of a dump'],
  ],

  async run({ operands, settings, projectFolder, signal }) {
    if (operands.length > 0 && !settings.init)
      throw new PgkitError('usage', 'serve takes files only after --init', { hint: 'see pgkit serve --help' });
    const [{ serveUntilStopped }, log] = await Promise.all([
      import('../server/serving.js'),
      createLog(settings['log-format'], settings['log-level']),
      adoptPassword(projectFolder, settings),
    ]);
    const init = [...(settings.init ?? []), ...operands];
    await serveUntilStopped(
      { ...settings, init },
      { signal, log, onReady: ({ url }) => printUrl(url, settings) },
    ).finally(() => log.close());
    return ExitStatus.done;
  },
});
