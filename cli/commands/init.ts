import { messageOf, PgkitError, systemCode } from '../../lib/errors.js';
import { defineCommand, ExitStatus } from '../command.js';
import { printableLines } from '../output/printable.js';
import { adoptPassword, ownUrlIn } from '../project/env-password.js';
import { isSupabaseProject, nextCommand } from '../project/next-command.js';
import type { Settings } from '../settings/option-spec.js';
import { SERVER_OPTIONS } from '../settings/server.js';
import { DEFAULT_DATA_DIR } from '../settings/target.js';

const { host, port, password, database } = SERVER_OPTIONS;
/** What the URL depends on. A flag for any but the port would be forgotten by the next command. */
const OPTIONS = {
  port: { ...port, describe: 'Port to write into pgkit.yaml (default: a free one)' },
  ...{ host: { ...host, isFileOnly: true }, password: { ...password, isFileOnly: true } },
  ...{ database: { ...database, isFileOnly: true }, 'data-dir': { ...SERVER_OPTIONS['data-dir'], isFileOnly: true } },
} as const;

export const initCommand = defineCommand({
  name: 'init',
  operands: { usage: '', min: 0, max: 0 },
  summary: 'Set up this project: write pgkit.yaml, and DATABASE_URL into .env',
  options: OPTIONS,
  sharesSettingsOf: 'serve',
  ignoresConfig: 'above',
  examples: [['pgkit init && pgkit start', 'A database that your app finds through .env']],

  async run({ settings }) {
    try {
      process.stdout.write(printableLines(`${(await setUp(settings)).join('\n')}\n`));
    } catch (error) {
      if (systemCode(error) === undefined || error instanceof PgkitError) throw error;
      throw new PgkitError('output', 'cannot set up this folder', { detail: messageOf(error) });
    }
    return ExitStatus.done;
  },
});

/** Gives the lines to print. */
async function setUp(settings: Settings<typeof OPTIONS>): Promise<string[]> {
  const [{ writeConfig }, { writeEnv }, { anyFreePort, futureUrl, lastPort, rememberPort }] = await Promise.all([
    import('../project/write-config.js'),
    import('../project/write-env.js'),
    import('../server/address.js'),
  ]);
  const dataDir = settings['data-dir'] ?? DEFAULT_DATA_DIR;
  if ((settings.port ?? 0) > 65535) throw new PgkitError('usage', '--port must be from 0 to 65535');
  await adoptPassword('.', settings);
  const known = ownUrlIn('.');
  const wanted =
    settings.port || ((known && Number(new URL(known.url).port)) ?? lastPort(dataDir) ?? (await anyFreePort()));
  const compat = isSupabaseProject() ? 'supabase' : 'permissive';
  const { outcome, lines, port: fixed } = writeConfig({ port: wanted, compat });
  // Where the file cannot have the port, the data folder keeps it.
  if (fixed === 0 || outcome === 'closed') rememberPort(dataDir, wanted);
  const config = {
    new: [`Wrote pgkit.yaml: port ${wanted}, compat ${compat}.`],
    added: ['Added to pgkit.yaml:', ...lines.map((line) => `  ${line}`)],
    complete: ['pgkit.yaml has all that it needs.'],
    closed: ['pgkit.yaml takes no lines at its end. Add these yourself:', ...lines.map((line) => `  ${line}`)],
  }[outcome];
  if (fixed !== 0 && fixed !== wanted && settings.port)
    config.push(`pgkit.yaml keeps its port, ${fixed}. To use ${wanted}, change it there and in DATABASE_URL.`);
  const env = writeEnv(await futureUrl(dataDir, { ...settings, port: fixed }));
  const { command, purpose } = nextCommand(env.file === '.env');
  const steps = [
    ['pgkit start', 'the server, in the background'],
    [command, purpose],
  ] as const;
  return [
    ...config,
    ...env.notes,
    '',
    'Next:',
    ...steps.map(([line, why]) => `  ${line.padEnd(command.length)}  # ${why}`),
  ];
}
