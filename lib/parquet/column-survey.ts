import {
  decimal,
  ENCODINGS,
  MAX_DECIMAL_DIGITS,
  NUMERIC,
  TEXT,
  type Encoding,
  type SourceColumn,
} from './column-types.js';

/** Finds the Parquet type that holds every value of a column exactly. */
export class ColumnSurvey {
  /** Why the column is text, although its type has a counterpart. */
  obstacle: string | undefined;
  private readonly usual: Encoding | undefined;
  private wholeDigits = 0;
  private scale: number | undefined;

  /** With `keepsScales`, 1.5 may not become 1.50 for the sake of another value. */
  constructor(
    readonly column: SourceColumn,
    private readonly keepsScales: boolean,
  ) {
    this.usual = ENCODINGS[column.typeOid];
  }

  note(text: string): void {
    if (this.obstacle !== undefined) return;
    if (this.column.typeOid === NUMERIC) this.noteNumber(text);
    else if (this.usual && this.usual.encode(text) === undefined) this.refuse(text);
  }

  get encoding(): Encoding {
    if (this.obstacle !== undefined) return TEXT;
    if (this.column.typeOid !== NUMERIC) return this.usual ?? TEXT;
    const declared = /^numeric\((\d+),(\d+)\)$/.exec(this.column.type ?? '');
    const [precision, scale] = [Number(declared?.[1]), Number(declared?.[2])];
    const fitsDeclared = (this.scale ?? 0) <= scale && this.wholeDigits + scale <= precision;
    return fitsDeclared && precision <= MAX_DECIMAL_DIGITS
      ? decimal(precision, scale)
      : decimal(MAX_DECIMAL_DIGITS, this.scale ?? 0);
  }

  private noteNumber(text: string): void {
    const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(text) ?? [];
    if (whole === undefined) return this.refuse(text);
    if (this.keepsScales && fraction.length !== (this.scale ?? fraction.length))
      this.obstacle = 'its numbers differ in their decimal places, which a Parquet decimal would not keep';
    this.scale = Math.max(this.scale ?? 0, fraction.length);
    this.wholeDigits = Math.max(this.wholeDigits, whole === '0' ? 0 : whole.length);
    if (this.wholeDigits + this.scale > MAX_DECIMAL_DIGITS) this.obstacle = 'its numbers need over 38 digits';
  }

  private refuse(text: string): void {
    this.obstacle = `its Parquet type cannot hold ${JSON.stringify(text.slice(0, 60))}`;
  }
}
