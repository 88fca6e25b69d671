import { BACKSLASH, DOT, isDigit, MINUS, SPACE } from '../sql/bytes.js';
import { quoteLiteral, quoteName } from '../sql/quote.js';
import type { LossWatch } from './dropped-parts.js';
import { arrayLiteralOf } from './json-array.js';
import type { Layout } from './layout.js';
import { MAX_FIELDS, NO_QUOTE, QUOTED, type RecordScanner } from './record-scanner.js';
import { readValue, splitCurrency, type Convention, type ValueKind } from './spellings.js';

export interface Field {
  /** Undefined for one that is left out. */
  column: string | undefined;
  kind: ValueKind;
  forceNull: boolean;
  forceNotNull: boolean;
  convention: Convention | undefined;
  watch?: LossWatch;
  /** The sign that its amounts have had so far. */
  currency?: string;
}

/** A value can be read in more than one way, so its whole column has to be examined first. */
export class NeedsSurvey extends Error {}

/** A record that is wrong before PostgreSQL has seen it. */
export interface Flaw {
  flaw: string;
  hint?: string;
}

const [SEMICOLON, OPEN_BRACE] = [0x3b, 0x7b];

/**
 * Decides for each record whether COPY reads it rightly as it stands, and writes it anew in the same dialect if not.
 */
export class RowEncoder {
  private readonly nullText: Buffer;
  private readonly lineEnding: Buffer;
  /** The indexes of the fields whose type has spellings. */
  private readonly typed: number[];
  private readonly keepsAll: boolean;
  private readonly isText: boolean;

  constructor(
    private readonly layout: Layout,
    readonly fields: readonly Field[],
    nullText: string | undefined,
  ) {
    this.isText = layout.dialect.quote === NO_QUOTE;
    this.nullText = Buffer.from(nullText ?? layout.nullText ?? (this.isText ? '\\N' : ''));
    this.lineEnding = Buffer.from(layout.lineEnding);
    this.typed = this.isText ? [] : fields.flatMap(({ kind }, index) => (kind === 'plain' ? [] : index));
    this.keepsAll = fields.every(({ column }) => column !== undefined);
  }

  get columns(): string[] {
    return this.fields.flatMap(({ column }) => column ?? []);
  }

  /** The options of the COPY that takes these rows. */
  get copyOptions(): string {
    const { delimiter, quote, escape } = this.layout.dialect;
    const character = (code: number): string => quoteLiteral(String.fromCharCode(code));
    const options = [`DELIMITER ${character(delimiter)}`, `NULL ${quoteLiteral(this.nullText.toString())}`];
    if (this.isText) return options.join(', ');
    for (const [option, flag] of [
      ['FORCE_NULL', 'forceNull'],
      ['FORCE_NOT_NULL', 'forceNotNull'],
    ] as const) {
      const names = this.fields.flatMap((field) =>
        field[flag] && field.column !== undefined ? quoteName(field.column) : [],
      );
      if (names.length > 0) options.push(`${option} (${names.join(', ')})`);
    }
    return ['FORMAT csv', `QUOTE ${character(quote)}`, `ESCAPE ${character(escape)}`, ...options].join(', ');
  }

  /** The hot path. */
  isClean(scanner: RecordScanner, bytes: Buffer, start: number, end: number, line: number): boolean {
    const { starts, ends, contentEnd } = scanner;
    const { fields, lineEnding } = this;
    if (
      scanner.isIrregular ||
      !this.keepsAll ||
      scanner.count !== fields.length ||
      end - contentEnd !== lineEnding.length ||
      bytes[contentEnd] !== lineEnding[0]
    )
      return false;
    if (this.layout.escapesApostrophes && bytes.subarray(start, end).includes("\\'")) return false;
    // This would end the data.
    if (bytes[start] === BACKSLASH && bytes[start + 1] === DOT) return false;
    for (const index of this.typed) {
      const from = starts[index] as number;
      const to = ends[index] as number;
      if (
        from === to
          ? scanner.flags[index] !== 0 || this.nullText.length > 0
          : !this.isCanonical(fields[index] as Field, bytes, from, to)
      )
        return false;
      if (from !== to) fields[index]?.watch?.see(bytes, from, to, line);
    }
    return true;
  }

  /** In COPY's text format, an empty line is a row. */
  isBlank(scanner: RecordScanner, bytes: Buffer): boolean {
    return !this.isText && scanner.isEmpty(bytes);
  }

  isNull(scanner: RecordScanner, index: number, value: Buffer): boolean {
    const field = this.fields[index];
    return (
      value.equals(this.nullText) &&
      ((scanner.flags[index] ?? 0) & QUOTED ? field?.forceNull === true : !field?.forceNotNull)
    );
  }

  hasRightWidth(scanner: RecordScanner): boolean {
    const { length } = this.fields;
    const isFilled = (index: number): boolean => scanner.ends[index] !== scanner.starts[index];
    if (scanner.count < length) return this.layout.padsShortRows === true;
    return (
      scanner.count === length ||
      (!this.isText &&
        scanner.count <= MAX_FIELDS &&
        !Array.from({ length: scanner.count - length }, (_, extra) => length + extra).some(isFilled))
    );
  }

  rewrite(scanner: RecordScanner, bytes: Buffer, line: number): Buffer | Flaw {
    const { delimiter } = this.layout.dialect;
    if (!this.hasRightWidth(scanner))
      return {
        flaw: `this row has ${scanner.count} field${scanner.count === 1 ? '' : 's'}, not ${this.fields.length}`,
        hint: scanner.count < this.fields.length ? '--pad-short-rows gives such a row NULL for the rest' : undefined,
      };
    // A character for each byte, so that text is not even decoded.
    const cells: string[] = [];
    for (const [index, field] of this.fields.entries()) {
      if (field.column === undefined) continue;
      const isMissing = index >= scanner.count;
      const value = isMissing ? this.nullText : scanner.value(bytes, index);
      const isNull = isMissing || this.isNull(scanner, index, value);
      const meant =
        isNull || this.isText || field.kind === 'plain' ? value : this.interpret(field, value.toString().trim());
      if (meant && !Buffer.isBuffer(meant)) return meant;
      if (meant && !isNull) field.watch?.see(meant, 0, meant.length, line);
      cells.push(
        this.isText
          ? value.toString('latin1')
          : isNull || !meant
            ? this.nullText.toString('latin1')
            : this.quoted(meant.toString('latin1')),
      );
    }
    return Buffer.from(cells.join(String.fromCharCode(delimiter)) + this.layout.lineEnding, 'latin1');
  }

  /** Undefined for NULL: no number, date or boolean is empty. */
  private interpret(field: Field, given: string): Buffer | Flaw | undefined {
    const { kind, convention, column = '' } = field;
    if (given === '') return undefined;
    if (kind === 'array' || kind === 'json-array')
      return Buffer.from(arrayLiteralOf(given, kind === 'json-array') ?? given);
    const { number: text, currency } =
      kind === 'integer' || kind === 'decimal' ? splitCurrency(given) : { number: given };
    if (currency !== undefined && currency !== (field.currency ??= currency))
      return { flaw: `column "${column}": "${given}" is in another currency than ${field.currency} above` };
    const reading = readValue(kind, text);
    // PostgreSQL would pass over commas in money, wherever they stand.
    if (reading === undefined && kind === 'decimal' && /,(?!\d{3}\b)/.test(text))
      return { flaw: `column "${column}": "${text}" is not a number` };
    if (typeof reading !== 'object') return Buffer.from(reading ?? text);
    if (convention === undefined) throw new NeedsSurvey();
    const meant = reading[convention];
    if (meant !== undefined) return Buffer.from(meant);
    const expected = kind === 'date' ? `date in the order ${convention}` : `number with a decimal ${convention}`;
    return { flaw: `column "${column}": "${text}" is not a ${expected}` };
  }

  private quoted(given: string): string {
    const text = this.layout.escapesApostrophes ? given.replaceAll("\\'", "'") : given;
    const [quote, escape] = [
      String.fromCharCode(this.layout.dialect.quote),
      String.fromCharCode(this.layout.dialect.escape),
    ];
    const escaped = escape === quote ? text : text.split(escape).join(escape + escape);
    return quote + escaped.split(quote).join(escape + quote) + quote;
  }

  private isCanonical({ kind, convention }: Field, bytes: Buffer, start: number, end: number): boolean {
    if (kind === 'date')
      return (
        end - start >= 10 &&
        bytes[start + 4] === MINUS &&
        bytes[start + 7] === MINUS &&
        isDigit(bytes[start + 2] as number) &&
        isDigit(bytes[start + 1] as number)
      );
    if (kind === 'array' || kind === 'json-array') return bytes[start] === OPEN_BRACE && bytes[end - 1] !== SPACE;
    if (kind === 'trimmed') return bytes[start] !== SPACE && bytes[end - 1] !== SPACE;
    if (kind === 'boolean') return /^(?:[tf01]|true|false)$/i.test(bytes.toString('latin1', start, end));
    let point = -1;
    for (let index = bytes[start] === MINUS ? start + 1 : start; index < end; index++) {
      if (bytes[index] === DOT && point < 0) point = index;
      else if (!isDigit(bytes[index] as number)) return false;
    }
    if (point < 0) return true;
    // In a file with semicolons, 1.234 may well be a thousand and more.
    const mayBeGrouped = end - point === 4 && convention === undefined && this.layout.dialect.delimiter === SEMICOLON;
    return kind === 'decimal' && convention !== 'comma' && !mayBeGrouped;
  }
}
