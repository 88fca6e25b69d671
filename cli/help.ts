import fs from 'node:fs';
import path from 'node:path';
import yargs, { type Options } from 'yargs';
import { packageRoot } from '../lib/package-root.js';
import type { Command } from './command.js';
import type { OptionSpec } from './settings/option-spec.js';

export function version(): string {
  return (JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8')) as { version: string }).version;
}

function toYargs({ type, describe, alias, choices, default: fallback }: OptionSpec): Options {
  const notes = [
    choices?.join(' | '),
    fallback === undefined || type === 'boolean' ? undefined : `default: ${String(fallback)}`,
  ].filter(Boolean);
  return { alias, describe: notes.length > 0 ? `${describe} (${notes.join('; ')})` : describe };
}

/** The usage text of one command, or of pgkit as a whole. */
export function helpText(commands: readonly Command[], command: Command | undefined): Promise<string> {
  const help = yargs([])
    .scriptName('pgkit')
    .locale('en')
    .help(false)
    .version(false)
    .wrap(Math.min(process.stdout.columns || 100, 100));
  if (command) {
    help.usage(`pgkit ${command.name} [options] ${command.operands.usage}\n\n${command.summary}`);
    for (const [name, spec] of Object.entries(command.options))
      if (spec.type !== 'structure') help.option(name, toYargs(spec));
    // In yargs' two columns, a long command is wrapped and cannot be copied.
    const examples = command.examples.map(([line, meaning]) => `  # ${meaning}\n  ${line}\n`).join('');
    help.epilogue(`Examples:\n${examples}\nEach option can also be set by a PGKIT_* variable or in pgkit.yaml.`);
  } else {
    help
      .usage('pgkit <command> [options]')
      .epilogue('pgkit <command> --help shows its options; pgkit --version the version.');
    for (const { name, summary } of commands) help.command(name, summary);
  }
  return help.getHelp();
}
