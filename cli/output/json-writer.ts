import type { QueryColumn } from '../../lib/query/query-types.js';
import type { ResultWriter, Row } from './result-writer.js';

/** An array with an object per row. Values are strings or null, since JSON parsers round long numbers. */
export class JsonWriter implements ResultWriter {
  private readonly keys: string[];
  private started = false;

  constructor(columns: QueryColumn[]) {
    const taken = new Set(columns.map(({ name }) => name));
    const used = new Set<string>();
    // A parser would keep only one of two columns with the same name.
    this.keys = columns.map(({ name }) => {
      let key = name;
      for (let number = 2; used.has(key) || (key !== name && taken.has(key)); number++) key = `${name}_${number}`;
      used.add(key);
      return JSON.stringify(key);
    });
  }

  rows(rows: Row[]): string {
    let text = '';
    for (const row of rows) {
      const members = this.keys.map((key, index) => `${key}:${JSON.stringify(row[index])}`);
      text += `${this.started ? ',' : '['}\n  {${members.join(',')}}`;
      this.started = true;
    }
    return text;
  }

  end(): string {
    return this.started ? '\n]\n' : '[]\n';
  }
}
