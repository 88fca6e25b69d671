import type { QueryColumn } from '../../lib/query/query-types.js';
import { counted, printable } from './printable.js';
import type { ResultWriter, Row } from './result-writer.js';
import { textWidth } from './text-width.js';

const RULE_WIDTH = 30;

/** A line for each value, as under psql's \x. */
export class ExpandedWriter implements ResultWriter {
  private readonly labels: string[];
  private readonly indent: string;
  private count = 0;

  constructor(columns: QueryColumn[]) {
    const names = columns.map(({ name }) => printable(name));
    const width = Math.max(0, ...names.map(textWidth));
    this.labels = names.map((name) => name + ' '.repeat(width - textWidth(name)));
    this.indent = ' '.repeat(width);
  }

  rows(rows: Row[]): string {
    const field = (value: string | null, index: number): string => {
      const lines = (value ?? '').split('\n').map(printable);
      return `${this.labels[index] ?? ''} | ${lines.join(`\n${this.indent} | `)}\n`;
    };
    return rows
      .map((row) => `${`-[ RECORD ${++this.count} ]`.padEnd(RULE_WIDTH, '-')}\n${row.map(field).join('')}`)
      .join('');
  }

  end(): string {
    return `(${counted(this.count, 'row')})\n`;
  }
}
