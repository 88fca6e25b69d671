import { typeOfNumber } from '../wider-type.js';

/** A sheet stores dates, times and codes as numbers. Only the format of a cell tells them apart. */
export type NumberFormat =
  | { kind: 'number' | 'percent' | 'date' | 'timestamp' | 'time' | 'interval' }
  /** Zeros for digits, and what stands between them, as in `000-00-0000`. */
  | { kind: 'padded'; pattern: string };

export interface CellValue {
  text: string;
  /** PostgreSQL's name for it. */
  type: string;
  /** Something that the user should hear of. */
  remark?: 'percent' | 'padded' | 'no-date' | 'error';
}

const DAY = 86_400_000;
/** The day that Excel takes for 29 February 1900, which never was. */
const LEAP_DAY = 60;
const LAST_DAY = 2_958_465;
/** A number that is shown as a time is a sum of hours below this many days, and a moment above. */
const LONGEST_SUM = 3653;

/** The formats that files name only by number. Those from 27 on are East Asian and Thai. */
const BUILT_IN: [Exclude<NumberFormat['kind'], 'padded'>, number[]][] = [
  ['percent', [9, 10, 67, 68]],
  ['date', [14, 15, 16, 17, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 81]],
  ['timestamp', [22, 77]],
  ['time', [18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80]],
  ['interval', [46, 79]],
];

export function formatOf(id: number, code: string | undefined): NumberFormat {
  if (code === undefined) return { kind: BUILT_IN.find(([, ids]) => ids.includes(id))?.[0] ?? 'number' };
  const tokens: string[] =
    code.slice(0, 255).match(/"[^"]{0,255}"|\[[^\]]{0,255}\]|[\\_*].|general|am\/pm|a\/p|e[-+]|./gi) ?? [];
  const first = tokens.slice(0, tokens.includes(';') ? tokens.indexOf(';') : undefined);
  if (first.some((token) => /^\[(?:h+|m+|s+)\]$/i.test(token))) return { kind: 'interval' };
  const letters = first.filter((token) => token.length === 1).join('');
  const hasTime = /[hs]/i.test(letters);
  if (/[dy]|mmm/i.test(letters) || (!hasTime && /m/i.test(letters))) return { kind: hasTime ? 'timestamp' : 'date' };
  if (hasTime) return { kind: 'time' };
  if (letters.includes('%')) return { kind: 'percent' };
  const pattern = first.map((token) => (/^[[_*]/.test(token) ? '' : token.replace(/^\\|"/g, ''))).join('');
  return /^0[-0 /]*0$/.test(pattern) ? { kind: 'padded', pattern } : { kind: 'number' };
}

/** `stored` is the number as the file has it, and `value` what that means. */
export function numberCell(stored: string, value: number, format: NumberFormat, countsFrom1904: boolean): CellValue {
  // Files hold 17 digits, as in 1.1000000000000001. The shortest text for the same float is what was typed.
  const text = /^-?[1-9]\d*$/.test(stored) ? stored : String(value);
  const plain = { text, type: typeOfNumber(text) };
  if (format.kind === 'number') return plain;
  if (format.kind === 'percent') return { ...plain, remark: 'percent' };
  if (format.kind === 'padded') {
    const shown = /^\d+$/.test(text) ? padded(text, format.pattern) : text;
    return shown === text ? plain : { text: shown, type: 'text', remark: 'padded' };
  }
  if (Math.abs(value) >= LAST_DAY + 1) return { ...plain, remark: 'no-date' };
  const milliseconds = Math.round(value * DAY);
  const isInOneDay = milliseconds >= 0 && milliseconds < DAY;
  if (isInOneDay && (format.kind === 'time' || (format.kind === 'timestamp' && !countsFrom1904)))
    return { text: clock(milliseconds), type: 'time' };
  if (format.kind === 'interval' || (format.kind === 'time' && value < LONGEST_SUM))
    return { text: (milliseconds < 0 ? '-' : '') + clock(Math.abs(milliseconds)), type: 'interval' };
  const day = Math.floor(milliseconds / DAY);
  if (day < (countsFrom1904 ? 0 : 1) || (day === LEAP_DAY && !countsFrom1904)) return { ...plain, remark: 'no-date' };
  const origin = countsFrom1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, day < LEAP_DAY ? 31 : 30);
  const date = new Date(origin + day * DAY).toISOString().slice(0, 10);
  if (date.startsWith('+')) return { ...plain, remark: 'no-date' };
  const time = milliseconds % DAY;
  return time === 0 && format.kind === 'date'
    ? { text: date, type: 'date' }
    : { text: `${date} ${clock(time)}`, type: 'timestamp' };
}

function clock(milliseconds: number): string {
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
  return hours + new Date(milliseconds % 3_600_000).toISOString().slice(13, milliseconds % 1000 === 0 ? 19 : 23);
}

function padded(digits: string, pattern: string): string {
  const places = pattern.replace(/[^0]/g, '').length;
  const all = digits.padStart(places, '0');
  let next = all.length - places;
  return all.slice(0, next) + pattern.replace(/0/g, () => all.charAt(next++));
}
