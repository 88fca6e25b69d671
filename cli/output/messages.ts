import { chalkStderr as chalk } from 'chalk';
import type { Warning } from '../../lib/engine/target-options.js';
import { PgkitError, type SourceLocation } from '../../lib/errors.js';
import { maskPasswords } from '../../lib/sql/mask-passwords.js';
import { printable, printableLines } from './printable.js';
import { textWidth } from './text-width.js';

const MAX_FIELD_LENGTH = 2000;

export function formatPlace({ file, line }: SourceLocation): string {
  return `${printable(file)}:${line}`;
}

function clean(text: string): string {
  const masked = maskPasswords(text);
  return printableLines(masked.length > MAX_FIELD_LENGTH ? `${masked.slice(0, MAX_FIELD_LENGTH)} ...` : masked);
}

function field(label: string, text: string | undefined): string[] {
  return text ? [`  ${chalk.dim(`${label}:`)} ${clean(text).replaceAll('\n', '\n    ')}`] : [];
}

function placeLines(location: SourceLocation | undefined): string[] {
  if (!location) return [];
  const { excerpt, excerptOffset } = location;
  const shown = (text: string): string => printable(text.replaceAll('\t', '  '));
  const lines = [`  at ${formatPlace(location)}`];
  if (excerpt) lines.push(`  ${shown(excerpt)}`);
  if (excerpt && excerptOffset !== undefined)
    lines.push(`  ${' '.repeat(textWidth(shown(excerpt.slice(0, excerptOffset))))}${chalk.red('^')}`);
  return lines;
}

export function headline({ message, server }: PgkitError): string {
  return clean(message) + (server ? ` (${server.code})` : '');
}

export function formatError(error: unknown): string {
  const label = chalk.red.bold('error:');
  if (!(error instanceof PgkitError)) {
    const trace = error instanceof Error ? (error.stack ?? error.message) : String(error);
    return `${label} unexpected failure\n${clean(trace)}\n`;
  }
  const lines = [
    `${label} ${headline(error)}`,
    ...placeLines(error.location),
    ...field('detail', error.detail),
    ...field('context', error.server?.where),
    ...field('hint', error.hint),
    ...(error.outcome ? [printable(error.outcome)] : []),
  ];
  return `${lines.join('\n')}\n`;
}

export function formatWarning({ message, detail, location }: Warning): string {
  const label = chalk.yellow.bold('warning:');
  const lines = [`${label} ${clean(message)}`, ...placeLines(location), ...field('detail', detail)];
  return `${lines.join('\n')}\n`;
}
