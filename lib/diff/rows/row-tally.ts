import { valueOfField } from '../../sql/copy-field.js';
import { unquoteName } from '../../sql/quote.js';
import type { RowChange, TableChange } from '../diff-types.js';
import type { MatchListener } from './row-matcher.js';

interface Layout extends Pick<TableChange, 'table' | 'key'> {
  /** In the order of a row's fields. */
  columns: string[];
}

/** Counts the rows of one table that differ, and keeps the first few of each kind. */
export class RowTally implements MatchListener {
  private readonly counts = { removed: 0, added: 0, changed: 0 };
  private readonly examples: Record<keyof RowTally['counts'], RowChange[]> = { removed: [], added: [], changed: [] };
  private readonly changedFields = new Set<number>();
  private readonly names: string[];

  constructor(
    private readonly layout: Layout,
    private readonly maxExamples: number,
  ) {
    this.names = layout.columns.map(unquoteName);
  }

  differs(from: string | undefined, to: string | undefined, times: number): void {
    const kind = from === undefined ? 'added' : to === undefined ? 'removed' : 'changed';
    this.counts[kind] += times;
    const examples = this.examples[kind];
    for (let left = times; left > 0 && examples.length < this.maxExamples; left--)
      examples.push({ from: this.valuesOf(from), to: this.valuesOf(to) });
    if (from === undefined || to === undefined) return;
    const old = from.split('\t');
    for (const [index, field] of to.split('\t').entries()) if (field !== old[index]) this.changedFields.add(index);
  }

  result(): TableChange {
    const { layout, counts, names } = this;
    return {
      table: layout.table,
      key: layout.key && layout.key.map(unquoteName),
      ...counts,
      changedColumns: names.filter((_, index) => this.changedFields.has(index)),
      examples: Object.values(this.examples).flat(),
    };
  }

  private valuesOf(line: string | undefined): RowChange['from'] {
    if (line === undefined) return null;
    const fields = Buffer.from(line, 'latin1').toString().split('\t');
    return Object.fromEntries(this.names.map((name, index) => [name, valueOfField(fields[index] ?? '')]));
  }
}
