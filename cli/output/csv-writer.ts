import type { QueryColumn } from '../../lib/query/query-types.js';
import { isNumber, type ResultWriter, type Row } from './result-writer.js';

/** What makes a spreadsheet take a cell for a formula. */
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** CSV as COPY writes it: NULL is empty, and an empty string is "". */
export class CsvWriter implements ResultWriter {
  private header: string;

  constructor(
    private readonly columns: QueryColumn[],
    private readonly escapeFormulas: boolean,
  ) {
    this.header = `${columns.map(({ name }) => this.cell(name, false)).join(',')}\n`;
  }

  rows(rows: Row[]): string {
    const lines = rows.map(
      (row) => `${this.columns.map((column, index) => this.cell(row[index] ?? null, isNumber(column))).join(',')}\n`,
    );
    return this.end() + lines.join('');
  }

  end(): string {
    const { header } = this;
    this.header = '';
    return header;
  }

  private cell(value: string | null, numeric: boolean): string {
    if (value === null) return '';
    const text = this.escapeFormulas && !numeric && FORMULA.test(value) ? `'${value}` : value;
    // Where the list separator is a semicolon or tab, a spreadsheet would start a new cell at an unquoted one.
    const quoted = /[",\r\n]|^$|^\\\.$/.test(text) || (this.escapeFormulas && /[;\t]/.test(text));
    return quoted ? `"${text.replaceAll('"', '""')}"` : text;
  }
}
