import parse from 'yargs-parser';
import { PgkitError } from '../lib/errors.js';
import { isUrl } from '../lib/input/source-url.js';
import type { Command } from './command.js';
import { suggestCommand, suggestFlag } from './suggestions.js';

/** No real argument can hold a zero byte. */
const OPERAND_MARK = '\0';

export type ParsedArguments =
  | { action: 'run'; command: Command; operands: string[]; flags: Record<string, unknown> }
  | { action: 'help'; command: Command | undefined }
  | { action: 'version' };

/** The parser would take SQL that starts with a comment for a flag, and strip the quotes around a value. */
function markOperands(argv: readonly string[]): string[] {
  const separator = argv.indexOf('--');
  return argv.flatMap((argument, index) => {
    if (index === separator) return [];
    const isOperand = (separator >= 0 && index > separator) || /^-$|^-[^=]*\s|^--[^a-z]|^['"]/.test(argument);
    return isOperand ? OPERAND_MARK + argument : argument.replace(/^(--[\w-]+=)(?=['"])/, `$1${OPERAND_MARK}`);
  });
}

function unmark(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unmark);
  return typeof value === 'string' ? value.replace(OPERAND_MARK, '') : value;
}

function parseFlags(
  argv: readonly string[],
  commands: readonly Command[],
): { words: string[]; flags: Record<string, unknown> } {
  const options = commands.flatMap((command) => Object.entries(command.options));
  const named = (isBoolean: boolean): string[] =>
    options.filter(([, { type }]) => (type === 'boolean') === isBoolean).map(([name]) => name);
  const { _: words, ...flags } = parse(markOperands(argv), {
    boolean: ['help', 'version', ...named(true)],
    string: named(false),
    alias: { help: 'h', ...Object.fromEntries(options.flatMap(([name, { alias }]) => (alias ? [[name, alias]] : []))) },
    configuration: {
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'camel-case-expansion': false,
      'dot-notation': false,
      'strip-aliased': true,
    },
  });
  return {
    words: unmark(words) as string[],
    flags: Object.fromEntries(Object.entries(flags).map(([name, value]) => [name, unmark(value)])),
  };
}

export function parseArguments(argv: readonly string[], commands: readonly Command[]): ParsedArguments {
  const overview = parseFlags(argv, commands);
  const [first, second] = overview.words;
  const command = commands.find(({ name }) => name === (first === 'help' ? second : first));
  if (overview.flags.help || first === 'help') return { action: 'help', command };
  if (overview.flags.version || argv.join(' ') === '-v') return { action: 'version' };
  const wrongCall = (message: string, hint = `see pgkit ${command ? `${command.name} ` : ''}--help`): PgkitError =>
    new PgkitError('usage', message, { hint });
  if (!command) {
    const names = commands.map(({ name }) => name).join(', ');
    if (first === undefined) throw wrongCall(`name a command: ${names}`);
    throw wrongCall(`unknown command "${first}": the commands are ${names}`, suggestCommand(first, commands));
  }

  const { words, flags } = parseFlags(argv, [command]);
  const unknown = Object.keys(flags).filter(
    (name) => !Object.hasOwn(command.options, name) || command.options[name]?.isFileOnly,
  );
  if (unknown.length > 0) {
    const spelt = unknown.map((name) =>
      name.length === 1 ? `-${name}` : `--${flags[name] === false ? 'no-' : ''}${name}`,
    );
    throw wrongCall(`unknown option ${spelt.join(', ')}`, suggestFlag(spelt[0] ?? '', command));
  }
  const operands = words.slice(1);
  const { min, max, usage } = command.operands;
  if (operands.length < min || operands.length > max) {
    const fault = operands.length < min ? 'missing' : 'too many';
    const hint = 'url' in command.options && operands.some(isUrl) ? 'put --url before the URL' : undefined;
    throw wrongCall(`${fault} arguments: the form is pgkit ${command.name} ${usage}`.trimEnd(), hint);
  }
  return { action: 'run', command, operands, flags };
}
