import { PgkitError } from '../lib/errors.js';
import { ExitStatus } from './command.js';
import { interruption, listenForSignals, startSignalThread } from './interruption.js';
import { limitGarbage } from './limit-garbage.js';
import { loadCommands } from './load-commands.js';
import { formatError } from './output/messages.js';
import { parseArguments } from './parse-arguments.js';
import { resolveSettings } from './settings/resolve-settings.js';

async function runCommand(): Promise<number> {
  try {
    const argv = process.argv.slice(2);
    const commands = await loadCommands(argv[0]);
    const parsed = parseArguments(argv, commands);
    if (parsed.action !== 'run') {
      const { helpText, version } = await import('./help.js');
      process.stdout.write(`${parsed.action === 'help' ? helpText(commands, parsed.command) : version()}\n`);
      return ExitStatus.done;
    }
    startSignalThread();
    const { command, operands, flags } = parsed;
    const { settings, projectFolder } = await resolveSettings(command, flags, process.env);
    const hasFlag = (name: string): boolean => flags[name] !== undefined;
    return await command.run({
      operands,
      settings,
      hasFlag,
      projectFolder,
      commands: loadCommands,
      signal: interruption.signal,
    });
  } catch (error) {
    process.stderr.write(formatError(error));
    if (!(error instanceof PgkitError)) return ExitStatus.failed;
    if (error.code === 'aborted') return interruption.exitStatus;
    return error.code === 'usage' ? ExitStatus.wrongCall : ExitStatus.failed;
  }
}

/** Gives the exit status. */
export function run(): Promise<number> {
  listenForSignals();
  // Output that nobody reads must not end an import. Commands whose output is the result check their own writes.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
  // Node 22 has it. Without it, node-postgres loads all of fetch() to find out that this is not Cloudflare.
  if (!('navigator' in globalThis)) Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } });
  limitGarbage();
  return runCommand();
}
