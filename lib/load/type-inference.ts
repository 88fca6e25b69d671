import type { Warning } from '../engine/target-options.js';
import { MANY, type Evidence } from './evidence.js';
import type { LoadOptions } from './load-types.js';
import { readValue, type Convention, type Reading, type ValueKind } from './spellings.js';

/** Longer ones are card numbers and other identifiers more often than amounts. */
const MAX_INTEGER_DIGITS = 15;
/** Its group is what follows the time. */
const TIME = /^[T ](?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?(?: ?[ap]m)?(.*)$/is;
const ZONE = /^ ?(?:Z|UTC|[-+](?:0\d|1[0-4])(?::?[0-5]\d)?)$/i;
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
const BOOLEAN = /^(?:true|false|t|f|yes|no|wahr|falsch|vrai|faux)$/i;

const IP_ADDRESS = /^(?:(?:1?\d?\d|2[0-4]\d|25[0-5])(?:\.(?!$)|$)){4}$/;

type Family = 'number' | 'date' | 'zoned' | 'boolean' | 'uuid' | 'text';

function meanings(reading: Reading): string[] {
  return typeof reading === 'object' ? Object.values(reading) : reading === undefined ? [] : [reading];
}

/** What sort of value a text is, erring towards text wherever another type would lose something of it. */
export function classify(text: string): { family: Family; reading?: Reading } {
  if (/^-?[1-9]\d{0,8}$/.test(text)) return { family: 'number', reading: text };
  if (BOOLEAN.test(text)) return { family: 'boolean' };
  if (UUID.test(text)) return { family: 'uuid' };
  if (text.length > 60) return { family: 'text' };
  // Leading zeros, a plus or spaces between digits make a code or a telephone number,
  // and 12E5 is as likely a part number.
  const isCode = /^-?0\d|^\+\d+$|^\d+e\d+$|e[-+]?\d{4}|^[\d ]+ \d+$|[.,]$|^-0$/i.test(text);
  const number = isCode || IP_ADDRESS.test(text) ? undefined : readValue('decimal', text);
  if (number !== undefined)
    return meanings(number).some((meaning) => /^-?\d+$/.test(meaning) && meaning.length > MAX_INTEGER_DIGITS)
      ? { family: 'text' }
      : { family: 'number', reading: number };
  // Without a year of four digits, 1.2.10 may as well be a version.
  const date = /\d{4}|\/.*\/|[a-z]{3}/i.test(text) ? readValue('date', text) : undefined;
  const time = meanings(date)[0]?.slice(10);
  if (time === '') return { family: 'date', reading: date };
  if (time === undefined || /^[T ](?:1[3-9]|2\d):.*m/i.test(time)) return { family: 'text' };
  const zone = TIME.exec(time)?.[1];
  if (zone === '') return { family: 'date', reading: date };
  return zone !== undefined && ZONE.test(zone) ? { family: 'zoned', reading: date } : { family: 'text' };
}

/** Finds the type that fits every value of a column. */
export class TypeInference {
  private family: Family | undefined;
  /** For each convention, and under `all` for values that need none: the widest type seen. */
  private readonly widths = new Map<Convention | 'all', number>();

  /** A lone word among values of one family, as in a row of totals or units. It makes the column text. */
  private stray: { text: string; file: string; line: number } | undefined;
  /** Where a time with a zone first met one without. */
  private zoneMix: Warning['location'];
  private count = 0;
  /** F alone is as likely a sex or a grade, and NO a country. */
  private readonly booleans = new Set<string>();

  constructor(private readonly given: Pick<LoadOptions, 'decimal' | 'dateOrder'>) {}

  private get settled(): Family {
    const isOneCode = this.booleans.size === 1 && ([...this.booleans][0]?.length ?? 0) <= 2;
    return isOneCode || this.stray ? 'text' : (this.family ?? 'text');
  }

  /** Gives the value's reading, for the file's own evidence. */
  note(text: string, file: string, line: number): Reading {
    if (this.family === 'text') return undefined;
    const { family, reading } = classify(text);
    if (family === 'text' && !this.stray && !/\d/.test(text)) {
      this.stray = { text, file, line };
      return undefined;
    }
    this.count++;
    if (this.family !== family && [this.family, family].sort().join() === 'date,zoned') this.zoneMix = { file, line };
    this.family = (this.family ?? family) === family ? family : 'text';
    if (family === 'boolean') this.booleans.add(text.toLowerCase());
    if (reading === undefined || this.stray) return undefined;
    const given = family === 'number' ? this.given.decimal : this.given.dateOrder;
    if (given && typeof reading === 'object' && reading[given] === undefined) this.family = 'text';
    for (const [convention, meaning] of typeof reading === 'string'
      ? [['all', reading] as const]
      : Object.entries(reading)) {
      const width =
        family !== 'number'
          ? Number(meaning.length > 10)
          : !/^[-+]?\d+$/.test(meaning)
            ? 2
            : Number(Math.abs(Number(meaning)) >= 2 ** 31);
      if (width > (this.widths.get(convention as Convention) ?? 0)) this.widths.set(convention as Convention, width);
    }
    return reading;
  }

  /** Values that are written in two ways stay as they are. */
  demoteIfContradictory(evidence: Evidence): void {
    if (evidence.isContradictory) this.family = 'text';
  }

  doubt(column: string): Warning | undefined {
    const { stray, count, family, zoneMix } = this;
    if (zoneMix)
      return {
        message: `column "${column}" is text, because only some of its dates have a time zone`,
        detail: "To read the others in the session's time zone, pass --type COLUMN=timestamptz.",
        location: zoneMix,
      };
    if (!stray || count < MANY || family === 'text') return undefined;
    return {
      message: `only "${stray.text.slice(0, 60)}" makes column "${column}" text`,
      detail:
        'A row of totals, units or further headings is loaded like any other. ' +
        'If the word stands for no value, pass it as --null.',
      location: { file: stray.file, line: stray.line },
    };
  }

  get kind(): ValueKind {
    const kinds = {
      number: 'decimal',
      date: 'date',
      zoned: 'date',
      boolean: 'boolean',
      uuid: 'trimmed',
      text: 'plain',
    } as const;
    return kinds[this.settled];
  }

  /** `conventions` are those that the files turned out to use. */
  type(conventions: (Convention | undefined)[]): string {
    const width = Math.max(
      ...['all' as const, ...conventions].map((convention) => this.widths.get(convention ?? 'all') ?? 0),
    );
    if (this.settled === 'number') return ['integer', 'bigint', 'numeric'][width] ?? 'numeric';
    if (this.settled === 'date') return width > 0 ? 'timestamp' : 'date';
    return this.settled === 'zoned' ? 'timestamptz' : this.settled;
  }
}
