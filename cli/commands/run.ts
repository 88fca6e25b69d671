import path from 'node:path';
import type { Adaptation } from '../../lib/compat/compat-types.js';
import { throwIfAborted } from '../../lib/errors.js';
import type { ServerOptions } from '../../lib/server/server-types.js';
import { defineCommand } from '../command.js';
import { summariseAdaptations } from '../output/adaptation-summary.js';
import { formatWarning } from '../output/messages.js';
import { printable } from '../output/printable.js';
import { createLog, logEvent } from '../output/server-log.js';
import { adoptPassword } from '../project/env-password.js';
import { REHEARSAL_OPTIONS, rehearsalOf } from '../settings/rehearsal.js';
import { SERVER_OPTIONS, serverOptionsOf, type ServerSettings } from '../settings/server.js';

export const runCommand = defineCommand({
  name: 'run',
  operands: { usage: '-- <command>...', min: 1, max: Infinity },
  summary: 'Run a command with a server of its own in DATABASE_URL',
  options: {
    ...SERVER_OPTIONS,
    port: { type: 'integer', default: 0, describe: 'Port to listen on; 0 picks a free one' },
    'log-level': { ...SERVER_OPTIONS['log-level'], default: 'warn' },
    ...REHEARSAL_OPTIONS,
  },
  isAboutServer: true,
  examples: [
    ['pgkit run --compat permissive -- npx prisma migrate dev', 'Migrate the local database'],
    ['pgkit run --memory --init dump.sql -- npm run migrate', 'Try it on a copy of production'],
    ['pgkit run --rehearse -- npx prisma migrate deploy', 'See what it would lock, rewrite and lose'],
  ],

  async run({ operands: [program = '', ...args], settings, hasFlag, projectFolder, signal }) {
    const rehearsing = rehearsalOf(settings, hasFlag);
    const [{ openServer }, { runChild }, log] = await Promise.all([
      import('../../lib/server/open-server.js'),
      import('../child-command.js'),
      createLog(settings['log-format'], settings['log-level']),
      settings.memory || rehearsing !== undefined || adoptPassword(projectFolder, settings),
    ]);
    // A shadow database repeats each of them.
    const adaptations = new Map<string, Adaptation>();
    const repairable = new Set<string>();
    const options: ServerOptions = {
      ...serverOptionsOf(settings),
      ...(!hasFlag('port') && (await portsLeftFree(settings))),
      signal,
      onEvent(event) {
        if (event.kind === 'adapted') adaptations.set(JSON.stringify(event.adaptation), event.adaptation);
        if (event.kind === 'repairable') repairable.add(event.reason);
        if (event.kind === 'database-created' && settings['log-level'] === 'warn' && settings['log-format'] === 'text')
          process.stderr.write(`pgkit created the database ${printable(event.database)}.\n`);
        logEvent(log, event);
      },
      onWarning: (warning) => process.stderr.write(formatWarning(warning)),
    };
    const reportRepairable = (): void => {
      if (repairable.size === 0) return;
      const reasons = [...repairable].map((reason) => `  ${printable(reason)}\n`).join('');
      process.stderr.write(`pgkit run --compat permissive would have repaired these errors:\n${reasons}`);
    };
    if (rehearsing) {
      const { rehearseCommand } = await import('../rehearse-command.js');
      const environment = (url: string): NodeJS.ProcessEnv => ({
        ...environmentFor(url),
        ...ownTarget(url, undefined),
      });
      const onBranch = { ...options, keepHistory: hasFlag('keep-history') };
      return rehearseCommand({ program, args, environment }, onBranch, rehearsing, signal)
        .finally(reportRepairable)
        .finally(() => log.close());
    }
    const server = await openServer(options, undefined);
    try {
      throwIfAborted(signal);
      const folder = settings.memory || settings.url !== undefined ? undefined : (settings['data-dir'] ?? '.pgkit');
      return await runChild(program, args, { ...environmentFor(server.url), ...ownTarget(server.url, folder) });
    } finally {
      await server.close();
      if (adaptations.size > 0) {
        const summary = summariseAdaptations([...adaptations.values()]);
        process.stderr.write(`pgkit adapted these, which production will need for real:\n${summary}`);
      }
      reportRepairable();
      await log.close();
    }
  },
});

/** A port from pgkit.yaml or a variable is meant for the lasting server too, which may have it now. */
async function portsLeftFree(settings: ServerSettings): Promise<Pick<ServerOptions, 'port' | 'metricsPort'>> {
  const [{ isPortFree }, { DEFAULT_HOST }] = await Promise.all([
    import('../../lib/server/listen.js'),
    import('../../lib/server/addresses.js'),
  ]);
  const orAnyFree = async (port: number | undefined): Promise<number | undefined> =>
    !port || port > 65535 || (await isPortFree(settings.host ?? DEFAULT_HOST, port)) ? port : 0;
  return { port: await orAnyFree(settings.port), metricsPort: await orAnyFree(settings['metrics-port']) };
}

const FOR_ANOTHER_SERVER = [
  // libpq's ways to find a server, and to secure the connection.
  /^PG(?:HOSTADDR|SERVICE|TARGETSESSIONATTRS|LOADBALANCEHOSTS)$/,
  /^PG(?:SSL\w*|REQUIRE\w+|GSS\w+|KRBSRVNAME|CHANNELBINDING|M(?:IN|AX)PROTOCOLVERSION)$/,
  // Debian's psql wrapper, node-postgres and postgres.js.
  /^PG(?:CLUSTER|REPLICATION|USERNAME)$/,
];
/** The proxies of Neon, Supabase and CockroachDB route by these options, and PostgreSQL refuses them. */
const ROUTING_OPTION = /^(?:endpoint|project|reference|--cluster)=/;

/** Variables that are meant for another server could lead the command there, or keep it from this one. */
function environmentFor(url: string): NodeJS.ProcessEnv {
  const { hostname, port, username, password, pathname } = new URL(url);
  const kept = Object.entries(process.env).filter(([name]) => !FOR_ANOTHER_SERVER.some((names) => names.test(name)));
  const options = process.env.PGOPTIONS?.split(' ').filter((word) => !ROUTING_OPTION.test(word));
  return {
    ...Object.fromEntries(kept),
    ...(options && { PGOPTIONS: options.join(' ') }),
    DATABASE_URL: url,
    PGHOST: hostname.replace(/^\[|\]$/g, ''),
    PGPORT: port,
    PGUSER: decodeURIComponent(username),
    PGPASSWORD: decodeURIComponent(password),
    PGDATABASE: decodeURIComponent(pathname.slice(1)),
  };
}

/** A pgkit command in a rehearsal must not reach the real database. An empty variable counts as unset. */
function ownTarget(url: string, folder: string | undefined): NodeJS.ProcessEnv {
  return {
    PGKIT_DATA_DIR: folder === undefined ? '' : path.resolve(folder),
    PGKIT_URL: folder === undefined ? url : '',
    PGKIT_DATABASE: decodeURIComponent(new URL(url).pathname.slice(1)),
  };
}
