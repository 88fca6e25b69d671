import chalk from 'chalk';
import type { Difference } from '../../lib/diff/diff-types.js';
import { paragraphsOf, type DifferenceLine } from './difference-lines.js';
import { codeBlock, codeSpan } from './markdown.js';
import { counted, printable } from './printable.js';

export type ReportFormat = 'text' | 'json' | 'markdown';

const COLOURS = { '+': chalk.green, '-': chalk.red, '~': chalk.yellow, ' ': (text: string): string => text };

export function isEmpty({ objects, tables }: Difference): boolean {
  return objects.length + tables.length === 0;
}

export function formatDifference(difference: Difference, format: ReportFormat): string {
  if (format === 'json') return `${JSON.stringify(difference, null, 2)}\n`;
  const name = (side: string): string => (format === 'markdown' ? codeSpan(printable(side)) : printable(side));
  const [from, to] = [name(difference.from), name(difference.to)];
  if (isEmpty(difference)) return `No differences between ${from} and ${to}.\n`;
  return formatChanges(difference, format, `From ${from} to ${to}`);
}

/** For a difference that is not empty. */
export function formatChanges(difference: Difference, format: 'text' | 'markdown', lead: string): string {
  const { objects, tables } = difference;
  const counts = [
    ...(objects.length > 0 ? [counted(objects.length, 'change') + ' to objects'] : []),
    ...(tables.length > 0 ? [`other rows in ${counted(tables.length, 'table')}`] : []),
  ];
  const heading = `${lead}: ${counts.join(', and ')}`;
  // The mark comes first, where a Markdown renderer looks for it.
  const plain = ({ mark, depth, text }: DifferenceLine): string => `${mark} ${'    '.repeat(depth)}${text}`.trimEnd();
  const body = (render: (line: DifferenceLine) => string): string =>
    paragraphsOf(difference)
      .map((lines) => lines.map(render).join('\n'))
      .join('\n\n');
  if (format === 'markdown') return `### ${heading}\n\n${codeBlock('diff', body(plain))}`;
  return `${chalk.bold(heading)}\n\n${body((line) => COLOURS[line.mark](plain(line)))}\n`;
}
