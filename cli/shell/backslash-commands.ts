import os from 'node:os';
import { PgkitError } from '../../lib/errors.js';
import { describeRelations } from '../../lib/query/describe-relations.js';
import { LISTINGS, readListing, type Listing } from '../../lib/query/listings.js';
import type { MetaCommand } from '../../lib/sql/meta-command.js';
import type { Statement } from '../../lib/sql/statement.js';
import { printable, printableLines } from '../output/printable.js';
import type { ResultFormat } from '../output/result-printer.js';
import { TableWriter } from '../output/table-writer.js';
import type { ScriptInput } from './script-input.js';
import type { ShellSession } from './shell-session.js';

const TEXT = 25;

export interface CommandHost {
  readonly session: ShellSession;
  format: ResultFormat;
  isTiming: boolean;
  hasQuit: boolean;
  print(output: string): Promise<void>;
  include(file: string): Promise<void>;
  runStatement(statement: Statement, input: ScriptInput, format?: ResultFormat): Promise<void>;
}

const HELP: [form: string, meaning: string][] = [
  ['\\d NAME', 'describe a table, view, index or sequence; \\d+ adds comments'],
  ...Array.from(LISTINGS, ([name, [title]]): [string, string] => [`\\${name} [PATTERN]`, `list ${title}`]),
  ['\\c DATABASE', 'go to another database'],
  ['\\i FILE', 'run a file, up to its first error'],
  ['\\x [on|off]', 'print a line for each value'],
  ['\\g, \\gx', 'run the statement that has been typed; \\gx as under \\x'],
  ['\\r', 'forget the statement that has been typed'],
  ['\\timing [on|off]', 'print how long each statement takes'],
  ['\\echo TEXT', 'print the text'],
  ['\\q', 'leave'],
];

export const COMMAND_NAMES = [...new Set(HELP.flatMap(([form]) => form.match(/\\\w+/g) ?? []))];

export async function runBackslashCommand(command: MetaCommand, input: ScriptInput, host: CommandHost): Promise<void> {
  const { name, arguments: given } = command;
  const [first] = given;
  if (command.usesShell) throw new PgkitError('refused', 'the shell runs no commands in backquotes');
  if (command.unclosedQuote) throw new PgkitError('input', `\\${name} has a quote that is not closed`);
  switch (name) {
    case 'q':
    case 'quit':
      host.hasQuit = true;
      return;
    case '?':
      return host.print(HELP.map(([form, meaning]) => `  ${form.padEnd(18)}${meaning}\n`).join(''));
    case 'x':
      host.format = switched(command, host.format === 'expanded') ? 'expanded' : 'table';
      return host.print(`Expanded display is ${host.format === 'expanded' ? 'on' : 'off'}.\n`);
    case 'timing':
      host.isTiming = switched(command, host.isTiming);
      return host.print(`Timing is ${host.isTiming ? 'on' : 'off'}.\n`);
    case 'i':
    case 'include':
      if (first === undefined) throw new PgkitError('usage', `\\${name} needs a file`);
      return host.include(first.replace(/^~(?=\/)/, os.homedir));
    case 'c':
    case 'connect':
      if (given.length > 1) throw new PgkitError('usage', `\\${name} takes only the name of a database`);
      await host.session.moveTo(first?.replace(/^"(.*)"$/s, '$1') ?? host.session.database);
      return host.print(`You are now connected to the database ${printable(host.session.database)}.\n`);
    case 'g':
    case 'gx': {
      if (first !== undefined)
        throw new PgkitError('refused', `\\${name} writes to no file`, { hint: 'pgkit query does' });
      const statement = input.splitter.takeUnfinished();
      return statement && host.runStatement(statement, input, name === 'gx' ? 'expanded' : undefined);
    }
    case 'r':
      return void input.splitter.takeUnfinished();
    case 'echo':
      return host.print(`${printableLines(given.join(' '))}\n`);
    // pg_dump writes these to keep psql from running shell commands, which this shell never does.
    case 'restrict':
    case 'unrestrict':
      return;
    default:
      return host.print(await catalogText(command, host.session));
  }
}

function switched({ name, arguments: [value] }: MetaCommand, isOn: boolean): boolean {
  if (value === undefined || value === 'on' || value === 'off') return value === undefined ? !isOn : value === 'on';
  throw new PgkitError('usage', `\\${name} takes on or off`);
}

async function catalogText({ name, arguments: [given] }: MetaCommand, session: ShellSession): Promise<string> {
  const { connection } = session.current;
  const pattern = given?.replace(/;$/, '');
  if (pattern !== undefined && (name === 'd' || name === 'd+')) {
    const found = await describeRelations(connection, pattern, name === 'd+');
    const hint =
      /[A-Z]/.test(pattern) && !pattern.includes('"') ? `capitals need double quotes: \\d "${pattern}"` : undefined;
    if (found.length === 0)
      throw new PgkitError('input', `there is no table, view, index or sequence ${pattern}`, { hint });
    const texts = found.map((each) => {
      const sections = each.sections.map(
        ({ heading, lines }) => `${heading}:\n${printableLines(lines.join('\n')).replace(/^/gm, '    ')}\n`,
      );
      return `${printable(each.title)}\n${asTable(each).replace(/\([\d,]+ rows?\)\n$/, '')}${sections.join('')}`;
    });
    return texts.join('\n');
  }
  const listing = await readListing(connection, name.replace(/;$/, ''), pattern);
  if (!listing)
    throw new PgkitError('usage', `the shell has no command \\${name}`, {
      hint: "\\? lists its commands; pgkit import runs psql's scripts",
    });
  return listing.rows.length === 0
    ? `No ${listing.title} were found.\n`
    : `List of ${listing.title}\n${asTable(listing)}`;
}

function asTable({ names, rows }: Listing): string {
  const writer = new TableWriter(names.map((name) => ({ name, typeOid: TEXT })));
  return writer.rows(rows) + writer.end();
}
