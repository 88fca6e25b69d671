#!/usr/bin/env node
import os from 'node:os';
import { PgkitError } from '../lib/errors.js';
import { ExitStatus } from './command.js';
import { limitGarbage } from './limit-garbage.js';
import { loadCommands } from './load-commands.js';
import { formatError } from './output/messages.js';
import { parseArguments } from './parse-arguments.js';
import { resolveSettings } from './settings/resolve-settings.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Package runners pass on a signal that the terminal has already sent, so a quick second one is not insistence. */
const REPEAT_GRACE_MS = 1000;

const interruption = new AbortController();
let interruptedStatus: number = ExitStatus.failed;
let interruptedAt = 0;

function interrupt(signal: (typeof SIGNALS)[number]): void {
  interruptedStatus = 128 + os.constants.signals[signal];
  // The watchdog stops the engine if the user will not wait for that.
  if (interruption.signal.aborted && Date.now() - interruptedAt > REPEAT_GRACE_MS) process.exit(interruptedStatus);
  interruptedAt ||= Date.now();
  interruption.abort();
}

async function main(): Promise<number> {
  try {
    const argv = process.argv.slice(2);
    const commands = await loadCommands(argv[0]);
    const parsed = parseArguments(argv, commands);
    if (parsed.action !== 'run') {
      const { helpText, version } = await import('./help.js');
      process.stdout.write(`${parsed.action === 'help' ? await helpText(commands, parsed.command) : version()}\n`);
      return ExitStatus.done;
    }
    const { command, operands, flags } = parsed;
    const settings = await resolveSettings(command, flags, process.env);
    return await command.run({ operands, settings, signal: interruption.signal });
  } catch (error) {
    process.stderr.write(formatError(error));
    if (!(error instanceof PgkitError)) return ExitStatus.failed;
    if (error.code === 'aborted') return interruptedStatus;
    return error.code === 'usage' ? ExitStatus.wrongCall : ExitStatus.failed;
  }
}

for (const signal of SIGNALS) process.on(signal, interrupt);
// Output that nobody reads must not end an import. Commands whose output is the result check their own writes.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
// Node 22 has it. Without it, node-postgres loads all of fetch() to find out that this is not Cloudflare.
if (!('navigator' in globalThis)) Object.assign(globalThis, { navigator: { userAgent: 'Node.js' } });
limitGarbage();
process.exitCode = await main();
