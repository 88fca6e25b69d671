import { once } from 'node:events';
import { PgkitError } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { formatPlace } from '../output/messages.js';
import { createLog, logEvent } from '../output/server-log.js';
import { SERVER_OPTIONS, serverOptionsOf } from '../settings/server.js';

export const serveCommand = defineCommand({
  name: 'serve',
  operands: { usage: '[--init <file>...]', min: 0, max: Infinity },
  summary: 'Run a PostgreSQL server that any client can use',
  options: SERVER_OPTIONS,
  examples: [
    ['pgkit serve --compat permissive', 'Accept grants, policies and extensions'],
    ['pgkit serve --memory --init dump.sql', 'Serve a throw-away copy of a dump'],
  ],

  async run({ operands, settings, signal }) {
    if (operands.length > 0 && !settings.init)
      throw new PgkitError('usage', 'serve takes files only after --init', { hint: 'see pgkit serve --help' });
    const [{ startServer }, log] = await Promise.all([
      import('../../lib/server/start-server.js'),
      createLog(settings['log-format'], settings['log-level']),
    ]);
    const options = serverOptionsOf(settings);
    // A generated password has to be kept somewhere for pgkit url to find it.
    if (settings.password === undefined) options.dataDir ??= '.pgkit';
    const server = await startServer({
      ...options,
      init: [...(settings.init ?? []), ...operands],
      signal,
      onEvent: (event) => logEvent(log, event),
      onWarning: ({ message, location }) => log('warn', `${location ? `${formatPlace(location)}: ` : ''}${message}`),
    });
    const withoutPassword = server.url.replace(/:[^:@]*@/, '@');
    const shows = process.stdout.isTTY && settings.password === undefined;
    process.stdout.write(`${shows ? server.url : withoutPassword}\n`);
    const { port, metricsPort } = server;
    const notes = [
      `compat ${settings.compat}`,
      metricsPort === undefined ? [] : `metrics on port ${metricsPort}`,
      shows || settings.password !== undefined ? [] : 'pgkit url prints the password',
    ];
    log('info', `listening on port ${port} (${notes.flat().join('; ')})`, {
      kind: 'listening',
      url: withoutPassword,
      port,
      metricsPort,
    });

    if (!signal.aborted) await once(signal, 'abort');
    log('info', 'shutting down', { kind: 'closing' });
    await server.close();
    return ExitStatus.done;
  },
});
