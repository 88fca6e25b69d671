import fs from 'node:fs';
import path from 'node:path';
import yargs, { type Options } from 'yargs';
import { PgkitError } from '../lib/errors.js';
import { packageRoot } from '../lib/package-root.js';
import type { Command } from './command.js';
import type { OptionSpec } from './settings/option-spec.js';

/** No real argument can hold a zero byte. */
const OPERAND_MARK = '\0';

export interface ParsedArguments {
  command: Command;
  operands: string[];
  flags: Record<string, unknown>;
}

/** yargs drops a lone `-`, takes SQL that starts with a comment for a flag, and takes a last `help` for --help. */
function markOperands(argv: readonly string[]): string[] {
  const separator = argv.indexOf('--');
  return argv.flatMap((argument, index) => {
    if (index === separator) return [];
    const isOperand = (separator >= 0 && index > separator) || /^-$|^-[^=]*\s|^--[^a-z]|^['"]/.test(argument);
    return isOperand ? OPERAND_MARK + argument : argument;
  });
}

function unmark(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unmark);
  return typeof value === 'string' ? value.replace(OPERAND_MARK, '') : value;
}

/** Defaults and choices are only shown here: they apply once variables and the settings file have had their say. */
function toYargs({ type, describe, alias, choices, default: fallback }: OptionSpec): Options {
  const notes = [
    choices?.join(' | '),
    fallback === undefined || type === 'boolean' ? undefined : `default: ${String(fallback)}`,
  ].filter(Boolean);
  return {
    type: type === 'boolean' ? 'boolean' : 'string',
    alias,
    describe: notes.length > 0 ? `${describe} (${notes.join('; ')})` : describe,
  };
}

/** Undefined when help or the version was asked for, and has been printed. */
export async function parseArguments(
  argv: readonly string[],
  commands: readonly Command[],
): Promise<ParsedArguments | undefined> {
  const { version } = JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8')) as {
    version: string;
  };
  let parsed: ParsedArguments | undefined;
  let helpCommand = 'pgkit --help';
  const wrongCall = (message: string): PgkitError => new PgkitError('usage', message, { hint: `see ${helpCommand}` });
  const parser = yargs(markOperands(argv))
    .scriptName('pgkit')
    .usage('pgkit <command> [options]')
    .locale('en')
    .version(version)
    .alias('help', 'h')
    .parserConfiguration({
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'camel-case-expansion': false,
      'dot-notation': false,
    })
    .strictOptions()
    .exitProcess(false)
    .wrap(Math.min(process.stdout.columns || 100, 100))
    .fail((message: string | null, error: Error | undefined) => {
      throw error instanceof PgkitError
        ? error
        : wrongCall((message ?? error?.message ?? '').replace('Unknown argument', 'unknown option'));
    });
  for (const command of commands) {
    parser.command(
      command.name,
      command.summary,
      (builder) => {
        helpCommand = `pgkit ${command.name} --help`;
        builder
          .usage(`pgkit ${command.name} ${command.operands.usage} [options]\n\n${command.summary}`)
          .example(command.examples);
        for (const [name, spec] of Object.entries(command.options)) builder.option(name, toYargs(spec));
      },
      ({ _: words, ...flags }) => {
        const unmarked = Object.fromEntries(Object.entries(flags).map(([name, value]) => [name, unmark(value)]));
        parsed = { command, operands: unmark(words.slice(1)) as string[], flags: unmarked };
      },
    );
  }
  const result = await parser.parseAsync();
  if (result.help || result.version) return undefined;
  if (!parsed) {
    const names = commands.map(({ name }) => name).join(', ');
    throw wrongCall(
      result._.length > 0
        ? `unknown command "${String(unmark(result._[0]))}": the commands are ${names}`
        : `name a command: ${names}`,
    );
  }
  const { name, operands } = parsed.command;
  if (parsed.operands.length < operands.min || parsed.operands.length > operands.max) {
    throw wrongCall(
      `${parsed.operands.length < operands.min ? 'missing' : 'too many'} arguments: the form is pgkit ${name} ${operands.usage}`,
    );
  }
  return parsed;
}
