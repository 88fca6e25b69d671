import type { Secret } from './secret.js';

/* Each of these keeps a value's form, so that it fits where its original did, and gives no two values one result. */

type Alphabet = [first: number, size: number];

/** Digits, and the small letters or signs of Latin, Cyrillic, Japanese, Chinese and Korean. */
const ALPHABETS: Alphabet[] = [
  [0x30, 10],
  [0x61, 26],
  [0x430, 32],
  [0x3041, 86],
  [0x30a1, 90],
  [0x4e00, 20902],
  [0xac00, 11172],
];
const [CAPITALS, CYRILLIC_CAPITALS]: [Alphabet, Alphabet] = [
  [0x41, 26],
  [0x410, 32],
];
const CASE_DISTANCE = 0x20;
const OTHER_SIZE = 64;
const FIRST_OTHER = 0xc0;

/** A number stays in the smallest of smallint, integer and bigint that holds it, so keys of different types agree. */
const INTEGER_LIMITS = [2n ** 15n, 2n ** 31n, 2n ** 63n];
const DAY_MS = 86_400_000;
const TIME_OF_DAY = /^[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d(?::?\d\d){0,2})?$/;

const isIn = (code: number, [first, size]: Alphabet): boolean => code >= first && code < first + size;

/** Any other letter moves among its 64 neighbours, as far as those are in no alphabet above. */
function alphabetOf(code: number): Alphabet | undefined {
  const known = ALPHABETS.find((alphabet) => isIn(code, alphabet));
  if (known || code < FIRST_OTHER) return known;
  let [first, end] = [code - (code % OTHER_SIZE), code - (code % OTHER_SIZE) + OTHER_SIZE];
  for (const [start, size] of [...ALPHABETS, CYRILLIC_CAPITALS]) {
    if (start + size <= code) first = Math.max(first, start + size);
    else end = Math.min(end, start);
  }
  return [first, end - first];
}

/** Replaces each letter and digit by another. Texts that differ only by capitals still do so afterwards. */
export function scramble(text: string, secret: Secret): string {
  const places = Array.from(text, (character) => {
    const original = character.codePointAt(0) as number;
    const shift = isIn(original, CAPITALS) || isIn(original, CYRILLIC_CAPITALS) ? CASE_DISTANCE : 0;
    return { code: original + shift, shift, alphabet: alphabetOf(original + shift) };
  });
  const movable = places.filter(
    (place): place is typeof place & { alphabet: Alphabet } => place.alphabet !== undefined,
  );
  const digits = movable.map(({ code, alphabet: [first] }) => code - first);
  // Punctuation is no part of the form, so a telephone number is masked alike however it is spaced.
  const form = movable.map(({ alphabet: [first] }) => first).join();
  secret.permute(
    digits,
    movable.map(({ alphabet: [, size] }) => size),
    form,
  );
  for (const [index, place] of movable.entries()) place.code = place.alphabet[0] + (digits[index] as number);
  return places.map(({ code, shift }) => String.fromCodePoint(code - shift)).join('');
}

/** Its first digit stays, since checks often ask for a country code that does not begin with 0. */
export function scramblePhone(text: string, secret: Secret): string {
  const kept = text.replace(/\D/g, '').length > 4 ? (/^[+( ]{0,3}\d/.exec(text)?.[0] ?? '') : '';
  return kept + scramble(text.slice(kept.length), secret);
}

/** Another number with the same sign and as many digits. Undefined if the text is no number. */
export function permuteNumber(text: string, secret: Secret): string | undefined {
  const [, sign, whole, decimals = '', exponent = ''] = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(e[+-]?\d+)?$/i.exec(text) ?? [];
  if (whole === undefined) return /^(?:NaN|-?Infinity)$/.test(text) ? text : undefined;
  // 1.50 is 1.5, so a fraction neither has nor gets a zero at its end.
  let length = decimals.length;
  while (decimals[length - 1] === '0') length--;
  const wholeLength = whole === '0' ? 0 : whole.length;
  const all = Array.from(whole.slice(0, wholeLength) + decimals.slice(0, length), Number);
  const least = all.map((_, place) =>
    Number((place === 0 && wholeLength > 0) || (length > 0 && place === all.length - 1)),
  );
  const [digits, radixes] = [all.map((digit, place) => digit - (least[place] as number)), least.map((low) => 10 - low)];
  const band = (number: string): number =>
    number.length < 5 ? 0 : INTEGER_LIMITS.findIndex((limit) => BigInt(number) < limit + BigInt(sign === '-'));
  for (;;) {
    secret.permute(digits, radixes, `number ${wholeLength} ${length}`);
    const result = digits.map((digit, place) => digit + (least[place] as number)).join('');
    const newWhole = result.slice(0, wholeLength) || '0';
    if (length === 0 && band(newWhole) !== band(whole)) continue;
    return `${sign ?? ''}${newWhole}${length > 0 ? '.' : ''}${result.slice(wholeLength)}${exponent}`;
  }
}

/**
 * Moves a date back by 1 to `days` days, so that what is past stays so, and keeps its time. The calendar is cut into
 * spans, and each is rotated by an amount of its own. Undefined if the text does not begin with a date.
 */
export function shiftDate(text: string, days: number, secret: Secret): string | undefined {
  const [date, year, month, day] = /^(\d{4,6})-(\d\d)-(\d\d)/.exec(text) ?? [];
  if (date === undefined) return /^-?infinity$/.test(text) ? text : undefined;
  const after = text.slice(date.length).replace(/ BC$/, '');
  // In a text column, anything may follow.
  const rest = TIME_OF_DAY.test(after) ? after : scramble(after, secret);
  // The calendar repeats every 400 years, which brings any year into the range of a Date.
  const given = text.endsWith(' BC') ? 1 - Number(year) : Number(year);
  const cycles = Math.floor(given / 400) - 5;
  const number = Date.UTC(given - 400 * cycles, Number(month) - 1, Number(day)) / DAY_MS + 146_097 * cycles;
  const length = Math.ceil(days / 2);
  const span = Math.floor(number / length);
  const offset = number - span * length;
  const moved = (span - 1) * length + ((offset + secret.numbers('date', `${days} ${span}`)(length)) % length);
  const result = new Date((moved - 146_097 * cycles) * DAY_MS);
  const newYear = result.getUTCFullYear() + 400 * cycles;
  const yearText = String(newYear > 0 ? newYear : 1 - newYear).padStart(4, '0');
  return `${yearText}${result.toISOString().slice(4, 10)}${rest}${newYear > 0 ? '' : ' BC'}`;
}

/** Another address of the same family, with the same length of prefix. */
export function permuteAddress(text: string, secret: Secret): string {
  const [address = '', prefix] = text.split('/');
  const suffix = prefix === undefined ? '' : `/${prefix}`;
  if (address.includes(':'))
    return `fd${secret.digest('inet', address).slice(0, 30)}`.replace(/.{4}(?=.)/g, '$&:') + suffix;
  const digits = address.split('.').map(Number);
  secret.permute(digits, [256, 256, 256, 256], 'inet');
  return digits.join('.') + suffix;
}
