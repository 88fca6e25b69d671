import { BACKSLASH, NEWLINE, RETURN } from '../../sql/bytes.js';

export interface CopyDialect {
  delimiter: number;
  /** Set for CSV. */
  csv?: { quote: number; escape: number };
}

/** Takes fields out of COPY data, which may be cut anywhere. */
export class FieldFilter {
  private field = 0;
  private inQuotes = false;
  private escaped = false;
  private readonly firstKept: number;

  constructor(
    private readonly dropped: ReadonlySet<number>,
    private readonly dialect: CopyDialect,
  ) {
    let first = 0;
    while (dropped.has(first)) first++;
    this.firstKept = first;
  }

  filter(data: Buffer): Buffer {
    const { delimiter, csv } = this.dialect;
    const output = Buffer.allocUnsafe(data.length);
    let length = 0;
    for (const next of data) {
      const isPlain = !this.escaped && !this.inQuotes;
      const endsRow = isPlain && (next === NEWLINE || next === RETURN);
      const endsField = isPlain && next === delimiter;
      if (endsRow) this.field = 0;
      else if (endsField) this.field++;
      else if (this.escaped) this.escaped = false;
      else if (csv && next === csv.quote) this.inQuotes = !this.inQuotes;
      else this.escaped = csv ? this.inQuotes && next === csv.escape : next === BACKSLASH;
      // A delimiter belongs to the field that it opens.
      if (endsRow || (!this.dropped.has(this.field) && !(endsField && this.field === this.firstKept)))
        output[length++] = next;
    }
    return output.subarray(0, length);
  }
}
