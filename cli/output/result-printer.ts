import type { QueryColumn, QueryEvent } from '../../lib/query/query-types.js';
import { CsvWriter } from './csv-writer.js';
import { ExpandedWriter } from './expanded-writer.js';
import { JsonWriter } from './json-writer.js';
import type { ResultWriter } from './result-writer.js';
import { TableWriter } from './table-writer.js';

export const RESULT_FORMATS = ['table', 'expanded', 'csv', 'json'] as const;
export type ResultFormat = (typeof RESULT_FORMATS)[number];

/** Turns the events of a query into what goes to standard output. */
export class ResultPrinter {
  private writer: ResultWriter | undefined;
  private hasCopied = false;

  constructor(
    private readonly format: ResultFormat,
    private readonly escapesFormulas = false,
  ) {}

  outputFor(event: QueryEvent): string | Uint8Array {
    switch (event.kind) {
      case 'columns':
        this.writer = this.writerFor(event.columns);
        return '';
      case 'rows':
        return this.writer?.rows(event.rows) ?? '';
      case 'copy-data':
        this.hasCopied = true;
        return event.data;
      case 'complete':
        return this.complete(event.tag);
    }
  }

  /** A command tag must not get among data that a program reads. */
  private complete(tag: string): string {
    const { writer, hasCopied, format } = this;
    [this.writer, this.hasCopied] = [undefined, false];
    if (writer) return writer.end();
    if (!hasCopied && (format === 'table' || format === 'expanded')) return `${tag}\n`;
    process.stderr.write(`${tag}\n`);
    return '';
  }

  private writerFor(columns: QueryColumn[]): ResultWriter {
    if (this.format === 'csv') return new CsvWriter(columns, this.escapesFormulas);
    return new { json: JsonWriter, table: TableWriter, expanded: ExpandedWriter }[this.format](columns);
  }
}
