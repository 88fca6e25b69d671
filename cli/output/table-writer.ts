import type { QueryColumn } from '../../lib/query/query-types.js';
import { counted, printable } from './printable.js';
import { isNumber, type ResultWriter, type Row } from './result-writer.js';
import { textWidth } from './text-width.js';

/** Columns are measured over this much of the result, so that a huge one can still stream. */
const SAMPLE_ROWS = 1000;
const SAMPLE_CHARACTERS = 4_000_000;
/** One enormous value should not pad every other row to its length. */
const MAX_PADDED_WIDTH = 500;

function widthOf(text: string): number {
  return text.length > 8 * MAX_PADDED_WIDTH ? text.length : textWidth(text);
}

/** An aligned table in the manner of psql. */
export class TableWriter implements ResultWriter {
  private sample: string[][] = [];
  private sampleSize = 0;
  private widths: number[] | undefined;
  private count = 0;

  constructor(private readonly columns: QueryColumn[]) {}

  rows(rows: Row[]): string {
    let text = '';
    for (const row of rows) {
      const cells = row.map((value) => printable(value ?? ''));
      this.count++;
      if (this.widths) {
        text += this.line(cells, true);
      } else {
        this.sample.push(cells);
        this.sampleSize += cells.reduce((size, cell) => size + cell.length, 0);
        if (this.sample.length >= SAMPLE_ROWS || this.sampleSize >= SAMPLE_CHARACTERS) text += this.start();
      }
    }
    return text;
  }

  end(): string {
    return `${this.widths ? '' : this.start()}(${counted(this.count, 'row')})\n`;
  }

  private start(): string {
    const header = this.columns.map(({ name }) => printable(name));
    const { sample } = this;
    this.sample = [];
    this.widths = header.map((name, index) =>
      Math.min(MAX_PADDED_WIDTH, Math.max(widthOf(name), ...sample.map((cells) => widthOf(cells[index] ?? '')))),
    );
    const rule = this.widths.map((width) => '-'.repeat(width + 2)).join('+');
    return `${this.line(header, false)}${rule}\n${sample.map((cells) => this.line(cells, true)).join('')}`;
  }

  private line(cells: string[], alignNumbers: boolean): string {
    const padded = this.columns.map((column, index) => {
      const cell = cells[index] ?? '';
      const padding = ' '.repeat(Math.max(0, (this.widths?.[index] ?? 0) - widthOf(cell)));
      if (alignNumbers && isNumber(column)) return padding + cell;
      return index === cells.length - 1 ? cell : cell + padding;
    });
    return ` ${padded.join(' | ')}\n`;
  }
}
