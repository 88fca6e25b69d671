import type { Warning } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import type { Convention, Reading } from './spellings.js';

interface Example {
  line: number;
  text: string;
}

/** A single value is worth a warning once it decides for this many others. */
export const MANY = 3;

export const CONVENTION_NAMES: Record<Convention, string> = {
  point: 'decimal points',
  comma: 'decimal commas',
  dmy: 'day-first dates',
  mdy: 'month-first dates',
  ymd: 'year-first dates',
};

/** What the rest of a file says about how it is written. */
export interface Habits {
  /** It has semicolons, or decimal commas. */
  suspectsCommas: boolean;
  isCommaParted: boolean;
  /** The conventions that its columns prove. */
  shown: ReadonlySet<Convention>;
}

/** What the values of one column say about how its numbers or dates are written. */
export class Evidence {
  private first: Example | undefined;
  private possible: Convention[] = [];
  private narrowedBy: Example | undefined;
  private contradiction: Example | undefined;
  /** How many values could be read in more than one way, and how many in just one. */
  private readonly counts = { open: 0, telling: 0 };
  /** Every value that could be read two ways is, as it stands, a number with a decimal point. */
  private isPlainDecimal = true;
  /** The lengths of the whole numbers that have no sign of grouping. */
  private readonly bare = { short: false, long: false };

  get isContradictory(): boolean {
    return this.contradiction !== undefined;
  }

  note(reading: Reading, text: string, line: number): void {
    if (typeof reading === 'string' && /^-?\d+$/.test(text)) this.bare[/\d{4}/.test(text) ? 'long' : 'short'] = true;
    if (typeof reading !== 'object') return;
    const valid = Object.keys(reading) as Convention[];
    const remaining = this.first ? this.possible.filter((convention) => valid.includes(convention)) : valid;
    this.first ??= { line, text };
    this.counts[new Set(Object.values(reading)).size > 1 ? 'open' : 'telling']++;
    this.isPlainDecimal &&= reading.point === text;
    if (remaining.length === 0) this.contradiction ??= { line, text };
    else if (remaining.length !== this.possible.length) [this.possible, this.narrowedBy] = [remaining, { line, text }];
  }

  /**
   * The one convention that fits all values, or else the file's habits.
   * `1.234` is taken as PostgreSQL takes it, unless the file shows signs of decimal commas.
   */
  settle(file: string, column: string, habits: Habits): Convention | undefined {
    const { first, possible, contradiction, narrowedBy } = this;
    if (!first) return undefined;
    if (!contradiction && possible.length === 1) return possible[0];
    const usual = contradiction ? undefined : this.usualIn(habits, first.text);
    if (usual) return usual;
    const isNumber = possible.includes('point') || possible.includes('comma');
    const choices = contradiction ? (isNumber ? ['point', 'comma'] : ['dmy', 'mdy']) : possible;
    const message = contradiction
      ? `column "${column}" is written in two ways: ` +
        `"${contradiction.text}" here, and "${narrowedBy?.text ?? ''}" on line ${narrowedBy?.line ?? 0}`
      : `column "${column}" is ambiguous: nothing in the file tells how to read "${first.text}"`;
    const option = isNumber ? '--decimal' : '--date-order';
    throw new PgkitError('input', message, {
      location: { file, line: (contradiction ?? first).line },
      hint: `settle it with ${choices.map((choice) => `${option} ${choice}`).join(' or ')}`,
    });
  }

  /** A single value that settles many others may be a slip of the finger. */
  doubt(file: string, column: string, convention: Convention): Warning | undefined {
    const { counts, narrowedBy } = this;
    if (counts.telling !== 1 || counts.open < MANY || !narrowedBy || (convention === 'point' && this.isPlainDecimal))
      return undefined;
    const option = /^[dmy]{3}$/.test(convention) ? '--date-order' : '--decimal';
    return {
      message: `only "${narrowedBy.text}" shows that column "${column}" has ${CONVENTION_NAMES[convention]}`,
      detail: `If it is a mistake, ${counts.open} other values are misread. Pass ${option} to be sure.`,
      location: { file, line: narrowedBy.line },
    };
  }

  /** The convention that the values prove, if they do. */
  get shown(): Convention | undefined {
    return this.possible.length === 1 && !this.contradiction ? this.possible[0] : undefined;
  }

  /** Of the conventions that fit, the one that the rest of the file speaks for. */
  private usualIn({ suspectsCommas, isCommaParted, shown }: Habits, example: string): Convention | undefined {
    const { possible, bare } = this;
    if (possible.includes('point')) {
      // 6,718 beside 776: whole numbers, of which all that could be are grouped.
      const isGrouped = !example.includes('.') && ((isCommaParted && bare.short && !bare.long) || shown.has('point'));
      if (shown.has('comma') && !shown.has('point') && !example.includes('.')) return 'comma';
      return !suspectsCommas && (this.isPlainDecimal || isGrouped) ? 'point' : undefined;
    }
    const [order, other] = [...shown].filter((convention) => /^[dmy]{3}$/.test(convention));
    if (order && !other && possible.includes(order)) return order;
    // Where decimals have commas, dates with dots have the day first.
    return suspectsCommas && !order && /^\d+\./.test(example) && possible.includes('dmy') ? 'dmy' : undefined;
  }
}
