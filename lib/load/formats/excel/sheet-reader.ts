import { PgkitError } from '../../../errors.js';
import { widerType } from '../wider-type.js';
import { numberCell, type CellValue } from './number-formats.js';
import type { SharedStrings } from './shared-strings.js';
import type { Workbook } from './workbook.js';
import { RichText, unescaped, type Attributes, type XmlHandler } from './xml.js';

const MAX_COLUMNS = 16_384;
const MAX_ROWS = 2 ** 24;

export interface SheetRow {
  number: number;
  cells: (string | null)[];
}

export type Remark = NonNullable<CellValue['remark']> | 'merged' | 'hidden' | 'zero-result' | 'other-result';

/** Takes the XML of a sheet, and gathers its rows and what is to be said about them. */
export class SheetReader implements XmlHandler {
  /** For the caller to take. Those without a value are left out. */
  readonly rows: SheetRow[] = [];
  /** By column: the type of its last values, and the last row with a value of another kind. */
  readonly columns: ({ type: string; typedAfter: number; lastRow: number; hasFractions?: boolean } | undefined)[] = [];
  readonly remarks = new Map<Remark, { count: number; first: string }>();
  private row: SheetRow = { number: 0, cells: [] };
  private column = -1;
  private cell: Attributes | undefined;
  private stored: string | undefined;
  private isInValue = false;
  private hasFormula = false;
  private readonly inline = new RichText();

  constructor(
    private readonly file: string,
    private readonly workbook: Workbook,
    private readonly strings: SharedStrings,
    private readonly nullText: string | undefined,
  ) {}

  open(name: string, attributes: Attributes): void {
    if (this.cell) {
      if (name === 'v') [this.isInValue, this.stored] = [true, ''];
      else if (name === 'f') this.hasFormula = true;
      else this.inline.open(name);
    } else if (name === 'c') {
      const column = attributes.r === undefined ? this.column + 1 : columnOf(attributes.r);
      if (column < 0 || column >= MAX_COLUMNS) throw this.damaged('a cell lies outside the sheet');
      this.column = column;
      this.cell = attributes;
      this.stored = undefined;
      this.hasFormula = false;
    } else if (name === 'row') {
      const number = attributes.r === undefined ? this.row.number + 1 : Number(attributes.r);
      if (!(number > this.row.number && number <= MAX_ROWS)) throw this.damaged('its rows are out of order');
      [this.row, this.column] = [{ number, cells: [] }, -1];
      if (attributes.hidden === '1' || attributes.hidden === 'true') this.remark('hidden', String(number));
    } else if (name === 'mergeCell') this.remark('merged', attributes.ref ?? '');
  }

  text(text: string): void {
    if (this.isInValue) this.stored = (this.stored ?? '') + text;
    else this.inline.text(text);
  }

  close(name: string): void {
    this.isInValue = false;
    if (name === 'c' && this.cell) {
      this.keep(this.valueOf(this.cell));
      this.cell = undefined;
    } else if (this.cell) this.inline.close(name);
    else if (name === 'row' && this.row.cells.length > 0) this.rows.push(this.row);
  }

  private valueOf({ t: kind = 'n', s: style = '0' }: Attributes): CellValue | undefined {
    const [{ stored, hasFormula, workbook }, inline] = [this, this.inline.take()];
    if (kind === 'inlineStr' || inline !== '') return { text: inline || (stored ?? ''), type: 'text' };
    if (kind === 'str' && stored !== undefined) return { text: unescaped(stored), type: 'text' };
    const text = stored?.trim() ?? '';
    if (text === '' && hasFormula)
      throw new PgkitError('input', `the formula in ${this.place} has no stored value`, {
        location: { file: this.file, line: this.row.number },
        hint: 'open the workbook in a spreadsheet program and save it, which calculates its formulas',
      });
    if (text === '') return undefined;
    if (hasFormula) this.remark(text === '0' ? 'zero-result' : 'other-result');
    if (kind === 'e') return { text, type: 'text', remark: 'error' };
    if (kind === 'b') return { text: String(text !== '0' && text !== 'false'), type: 'boolean' };
    if (kind === 'd') return isoCell(text);
    if (kind === 's') {
      const shared = this.strings.at(Number(text));
      if (shared === undefined) throw this.damaged(`the text of ${this.place} is missing`);
      return { text: shared, type: 'text' };
    }
    const value = Number(text);
    if (!Number.isFinite(value)) return { text, type: 'text' };
    return numberCell(text, value, workbook.formats[Number(style)] ?? { kind: 'number' }, workbook.countsFrom1904);
  }

  private keep(value: CellValue | undefined): void {
    // A sheet shows no difference between an empty text and an empty cell.
    if (!value || value.text === '' || value.text === this.nullText) return;
    const { row, column } = this;
    if (row.cells[column] !== undefined) throw this.damaged(`it has two cells ${this.place}`);
    if (value.remark) this.remark(value.remark);
    row.cells[column] = value.text;
    const seen = (this.columns[column] ??= { type: value.type, typedAfter: 0, lastRow: 0 });
    const wider = widerType(seen.type, value.type);
    if (wider === 'text') seen.typedAfter = seen.lastRow;
    seen.type = wider === 'text' ? value.type : wider;
    seen.lastRow = row.number;
    seen.hasFractions ||= value.type === 'numeric';
  }

  private remark(remark: Remark, place?: string): void {
    const known = this.remarks.get(remark);
    if (known) known.count++;
    else this.remarks.set(remark, { count: 1, first: place ?? this.place });
  }

  private get place(): string {
    let letters = '';
    for (let rest = this.column + 1; rest > 0; rest = Math.floor((rest - 1) / 26))
      letters = String.fromCharCode(65 + ((rest - 1) % 26)) + letters;
    return `${letters}${this.row.number}`;
  }

  private damaged(why: string): PgkitError {
    return new PgkitError('input', `the workbook ${this.file} is damaged: ${why}`);
  }
}

/** From 0 for `A1`. */
function columnOf(reference: string): number {
  let column = 0;
  for (let index = 0, code; (code = reference.charCodeAt(index)) >= 65; index++) column = 26 * column + (code & 31);
  return column - 1;
}

/** Strict workbooks write dates as text. */
function isoCell(text: string): CellValue {
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return { text, type: 'date' };
  if (/^\d{4}-\d\d-\d\dT[\d:.]+Z?$/.test(text))
    return { text: text.replace('T', ' ').replace('Z', ''), type: 'timestamp' };
  return { text, type: /^\d\d:\d\d[\d:.]*$/.test(text) ? 'time' : /^PT?\d/.test(text) ? 'interval' : 'text' };
}
