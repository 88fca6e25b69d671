/**
 * `plain` values go to PostgreSQL untouched.
 * `trimmed` ones lose their padding, and are NULL when empty, like the rest. The elements of a `json-array` are JSON.
 */
export type ValueKind = 'plain' | 'trimmed' | 'integer' | 'decimal' | 'date' | 'boolean' | 'array' | 'json-array';

/** The ways in which a column's numbers or dates may be written. */
export type Convention = 'point' | 'comma' | 'dmy' | 'mdy' | 'ymd';

/**
 * What a value means: the same in every convention, or something in each of those that it is valid in.
 * Undefined leaves it to PostgreSQL.
 */
export type Reading = string | Partial<Record<Convention, string>> | undefined;

const BOOLEANS = new Map<string, string>([
  ...'true t yes y on 1 wahr ja j vrai oui verdadero sí si vero sim waar'
    .split(' ')
    .map((word) => [word, 't'] as const),
  ...'false f no n off 0 falsch nein faux non falso não onwaar nee'.split(' ').map((word) => [word, 'f'] as const),
]);

/** Thousands are grouped in threes or, as in India, in twos. */
const POINT_NUMBER =
  /^([-+]?)(\d*|[1-9]\d{0,2}([, \u00a0\u202f'’])\d{3}(?:\3\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(\d*))?(e[-+]?\d+)?$/i;
const COMMA_NUMBER =
  /^([-+]?)(\d*|[1-9]\d{0,2}([. \u00a0\u202f'’])\d{3}(?:\3\d{3})*|[1-9]\d?(?:\.\d\d)+\.\d{3})(?:,(\d*))?(e[-+]?\d+)?$/i;
const NUMBERS = { point: POINT_NUMBER, comma: COMMA_NUMBER };
/** No numeric takes as many characters, and the patterns would run out of stack on millions of groups. */
const MAX_NUMBER_LENGTH = 256 * 1024;

function readNumber(text: string, isInteger: boolean): Reading {
  if (text.length > MAX_NUMBER_LENGTH) return undefined;
  const readings: Partial<Record<Convention, string>> = {};
  for (const convention of ['point', 'comma'] as const) {
    const [, sign = '', whole, , fraction = '', exponent = ''] = NUMBERS[convention].exec(text.replace('−', '-')) ?? [];
    if (whole === undefined || whole + fraction === '' || (isInteger && /[^0]/.test(fraction + exponent))) continue;
    readings[convention] =
      sign + (whole.replace(/\D/g, '') || '0') + (isInteger || fraction === '' ? '' : `.${fraction}`) + exponent;
  }
  return readings.point === readings.comma ? readings.point : readings;
}

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const NUMERIC_DATE = /^(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})(?!\d)\.?,?(.*)$/s;
const WEEKDAY = /^[a-z]{3,9},? /i;
const DAY_FIRST = /^(\d{1,2})(?:st|nd|rd|th|\.)?[ ./-]*([a-z]{3})[a-z]*[ ,./-]+(\d{4}|\d\d)(?![\d:]),?(.*)$/is;
const MONTH_FIRST = /^([a-z]{3})[a-z]*\.? (\d{1,2})(?:st|nd|rd|th)?[ ,./-]+(\d{4}|\d\d)(?![\d:]),?(.*)$/is;

/** The day, month, year and rest of a date whose month is a word. */
function namedMonthParts(text: string): (string | undefined)[] | undefined {
  const match = MONTH_FIRST.exec(text);
  return match ? [match[2], match[1], match[3], match[4]] : DAY_FIRST.exec(text)?.slice(1);
}

/** As in PostgreSQL, a year of two digits is the nearest to 2020. */
function isoDate(year: string, month: string, day: string, time: string): string | undefined {
  if ((year.length !== 4 && year.length !== 2) || month.length > 2 || day.length > 2) return undefined;
  const fullYear = year.length === 4 ? year : `${Number(year) < 70 ? 20 : 19}${year}`;
  const date = `${fullYear}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  const parsed = new Date(date);
  return !Number.isNaN(parsed.getTime()) && parsed.getUTCDate() === Number(day) ? date + time : undefined;
}

function readDate(text: string): Reading {
  const [, first, , second = '', third = '', time = ''] = NUMERIC_DATE.exec(text) ?? [];
  if (first === undefined) {
    const [day = '', month = '', year, rest = ''] =
      namedMonthParts(text) ?? namedMonthParts(text.replace(WEEKDAY, '')) ?? [];
    const number = MONTHS.indexOf(month.toLowerCase()) + 1;
    return year === undefined ? undefined : isoDate(year, String(number), day, rest);
  }
  if (first.length === 4) return isoDate(first, second, third, time);
  const readings = Object.entries({
    dmy: isoDate(third, second, first, time),
    mdy: isoDate(third, first, second, time),
    ymd: isoDate(first, second, third, time),
  });
  const valid = readings.filter(([, date]) => date !== undefined);
  const isSame = valid.length === (third.length === 4 ? 2 : 3) && valid.every(([, date]) => date === valid[0]?.[1]);
  return valid.length === 0 || isSame ? valid[0]?.[1] : Object.fromEntries(valid);
}

const CURRENCY = String.raw`(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3}|Kč|zł|kr\.?|Ft|lei|Fr\.)`;
// eslint-disable-next-line no-restricted-syntax -- Every part is bounded.
const AMOUNT = new RegExp(
  String.raw`^([-+−]?)(?:(${CURRENCY})\s?)?([-+−]?[\d.,][\d.,'’\s]{0,40}?)\s?(${CURRENCY})?$`,
  'u',
);

/** A number, and the one sign or code of a currency that stands before or after it. */
export function splitCurrency(text: string): { number: string; currency?: string } {
  const [, sign = '', before, number = '', after] = AMOUNT.exec(text) ?? [];
  return (before === undefined) === (after === undefined)
    ? { number: text }
    : { number: sign + number, currency: before ?? after };
}

/** `text` has been trimmed, and is not empty. */
export function readValue(kind: ValueKind, text: string): Reading {
  if (kind === 'integer' || kind === 'decimal') return readNumber(text, kind === 'integer');
  if (kind === 'date') return readDate(text);
  return kind === 'boolean' ? BOOLEANS.get(text.toLowerCase()) : text;
}
