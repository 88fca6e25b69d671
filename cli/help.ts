import fs from 'node:fs';
import path from 'node:path';
import { packageRoot } from '../lib/package-root.js';
import type { Command } from './command.js';
import { flagsOf, type OptionSpec } from './settings/option-spec.js';

const MAX_WIDTH = 100;
/** A term that is longer stands on a line of its own. */
const MAX_TERM_WIDTH = 28;
const MIN_TEXT_WIDTH = 20;

const VALUE_NAMES: Partial<Record<OptionSpec['type'], string>> = {
  path: 'path',
  'name-or-path': 'name|path',
  integer: 'n',
  number: 'n',
};

const OVERVIEW_EXAMPLES: Command['examples'] = [
  ['pgkit init && pgkit start', 'Give this project a database, with its URL in .env'],
  ['pgkit import production.sql.gz', 'Fill it from a dump'],
  ['pgkit shell', 'Look around in it'],
];

export function version(): string {
  return (JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8')) as { version: string }).version;
}

/** The usage text of one command, or of pgkit as a whole. */
export function helpText(commands: readonly Command[], command: Command | undefined): string {
  const width = Math.min(process.stdout.columns || MAX_WIDTH, MAX_WIDTH);
  const paragraph = (text: string): string => wrap(text, width).join('\n');
  const examples = (list: Command['examples']): string => {
    // A command is never wrapped, so that it can be copied.
    const lines = list.flatMap(([line, meaning]) => [...wrap(meaning, width - 4).map((part) => `# ${part}`), line]);
    return `Examples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
  };
  if (!command) {
    const list = commands.map(({ name, summary }): Entry => [`pgkit ${name}`, summary]);
    return [
      'pgkit <command> [options]',
      `Commands:\n${inColumns(list, width)}`,
      examples(OVERVIEW_EXAMPLES),
      paragraph('pgkit <command> --help shows its options; pgkit --version the version.'),
    ].join('\n\n');
  }
  const options = flagsOf(command.options).map(([name, spec]) => entryFor(name, spec));
  return [
    paragraph(`pgkit ${command.name} ${options.length > 0 ? '[options] ' : ''}${command.operands.usage}`),
    paragraph(command.summary),
    ...(options.length > 0 ? [`Options:\n${inColumns(options, width)}`] : []),
    examples(command.examples),
    ...(options.length > 0 ? [paragraph('Options can also be set by PGKIT_* variables or in pgkit.yaml.')] : []),
  ].join('\n\n');
}

type Entry = [term: string, text: string];

function entryFor(name: string, spec: OptionSpec): Entry {
  const { type, describe, alias, choices, default: fallback, repeatable } = spec;
  const flag = `${alias ? `-${alias},` : '   '} --${fallback === true ? '[no-]' : ''}${name}`;
  if (type === 'boolean') return [flag, describe];
  const notes = [
    choices?.join(' | '),
    fallback === undefined ? undefined : `default: ${String(fallback)}`,
    repeatable ? 'may be repeated' : undefined,
  ].filter(Boolean);
  const value = spec.valueName ?? VALUE_NAMES[type] ?? (choices ? 'choice' : 'text');
  return [`${flag} <${value}>`, notes.length > 0 ? `${describe} (${notes.join('; ')})` : describe];
}

function inColumns(entries: readonly Entry[], width: number): string {
  const room = Math.min(MAX_TERM_WIDTH, width - MIN_TEXT_WIDTH - 4);
  const termWidth = Math.max(4, ...entries.map(([term]) => term.length).filter((length) => length <= room));
  const indent = ' '.repeat(termWidth + 4);
  const format = ([term, text]: Entry): string => {
    const lead = term.length > termWidth ? `  ${term}\n${indent}` : `  ${term.padEnd(termWidth)}  `;
    return lead + wrap(text, width - indent.length).join(`\n${indent}`);
  };
  return entries.map(format).join('\n');
}

/** A word is never broken, even one that is longer than the line. */
function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.trim().split(' ')) {
    const last = lines.at(-1);
    if (last === undefined || last.length + 1 + word.length > width) lines.push(word);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines;
}
