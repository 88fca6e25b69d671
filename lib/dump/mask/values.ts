import { faker } from '@faker-js/faker/locale/en';
import net from 'node:net';
import type { Shape, ValueKind } from './columns.js';
import type { ValueMask } from './mask-rows.js';
import { permuteAddress, permuteNumber, scramble, scramblePhone, shiftDate } from './permutations.js';
import type { PlainRule, Rule } from './rules.js';
import type { Secret } from './secret.js';

/** In hexadecimal digits. With it, the chance that two of a billion rows are alike is below one in a million. */
const TAG_LENGTH = 20;
/** Its two names make up the rest. */
const EMAIL_TAG_LENGTH = 15;
const HASH_LENGTH = 32;
const HASHED_DAYS = 365;

const { person, location, lorem } = faker.rawDefinitions;
const plain = (words: readonly string[] | null | undefined): string[] =>
  words?.filter((word) => /^[a-z ]+$/i.test(word)) ?? [];
const [FIRST_NAMES, LAST_NAMES] = [plain(person?.first_name?.generic), plain(person?.last_name?.generic)];
const [STREETS, CITIES, WORDS] = [plain(location?.street_suffix), plain(location?.city_name), plain(lorem?.word)];
const forEmail = (words: string[]): string[] => words.map((word) => word.toLowerCase().replaceAll(' ', ''));
const [LOWER_FIRST_NAMES, LOWER_LAST_NAMES] = [forEmail(FIRST_NAMES), forEmail(LAST_NAMES)];

type Picker = (words: string[]) => string;

const MADE_UP: Record<
  Exclude<PlainRule, 'email' | 'phone' | 'hash' | 'scramble'>,
  (pick: Picker, length: number) => string
> = {
  name: (pick) => `${pick(FIRST_NAMES)} ${pick(LAST_NAMES)}`,
  'first-name': (pick) => pick(FIRST_NAMES),
  'last-name': (pick) => pick(LAST_NAMES),
  address: (pick) => `${pick(HOUSE_NUMBERS)} ${pick(LAST_NAMES)} ${pick(STREETS)}`,
  city: (pick) => pick(CITIES),
  text(pick, length) {
    let text = pick(WORDS);
    while (text.length < length) text += ` ${pick(WORDS)}`;
    return text.slice(0, length).trimEnd();
  },
};
const HOUSE_NUMBERS = Array.from({ length: 999 }, (_, index) => String(index + 1));

/** The kinds of column that a rule can fill. Any rule can fill the strings inside JSON. */
export function suits({ name }: Rule, kind: ValueKind): boolean {
  if (['null', 'constant', 'sql'].includes(name) || kind === 'text' || kind === 'json') return true;
  if (name === 'hash') return kind !== 'document' && kind !== 'other';
  return kind === 'number' ? name === 'phone' || name === 'scramble' : kind === 'date' && name === 'date';
}

/** Where nothing realistic is short enough and still unique, the value is scrambled. An empty string stays. */
export function valueMask(rule: Rule, shape: Shape, secret: Secret): ValueMask {
  if (rule.name === 'null') return () => null;
  if (rule.name === 'constant') return () => rule.value;
  if (rule.name === 'keep' || rule.name === 'sql') return (value) => value;
  const make = maker(rule.name === 'date' ? rule.days : rule.name, shape, secret);
  return (value) =>
    value === '' ? value : (make(shape.ignoresCase ? value.toLowerCase() : value) ?? scramble(value, secret));
}

/** A number stands for a shift of dates by so many days. */
function maker(
  rule: PlainRule | number,
  { kind, maxLength, isUnique }: Shape,
  secret: Secret,
): (value: string) => string | undefined {
  const room = maxLength ?? Infinity;
  if (typeof rule === 'number' || kind === 'date')
    return (value) => shiftDate(value, typeof rule === 'number' ? rule : HASHED_DAYS, secret);
  if (kind === 'number') return (value) => permuteNumber(value, secret);
  if (kind === 'inet') return (value) => permuteAddress(value, secret);
  if (kind === 'bytes') return (value) => `\\x${secret.digest('hash', value)}`;
  if (kind === 'uuid')
    return (value) => secret.digest('hash', value).replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5');
  if (rule === 'phone') return (value) => scramblePhone(value, secret);
  if (rule === 'scramble') return () => undefined;
  if (rule === 'email') return (value) => emailFor(secret.digest(rule, value), room, isUnique);
  if (rule === 'hash') {
    const length = Math.min(room, HASH_LENGTH);
    return (value) => {
      // An app that keeps IP addresses as text reads them back as addresses.
      const address = net.isIP(value) ? permuteAddress(value, secret) : undefined;
      if (address !== undefined && address.length <= room) return address;
      return isUnique && length < TAG_LENGTH ? undefined : secret.digest('hash', value).slice(0, length);
    };
  }
  return (value) => {
    const next = secret.numbers(rule, value);
    const pick: Picker = (words) => words[next(words.length)] as string;
    const tag = (): string => secret.digest('tag', value).slice(0, TAG_LENGTH);
    const made = MADE_UP[rule](pick, value.length);
    if (!isUnique) return made.slice(0, room).trimEnd();
    return made.length + 1 + TAG_LENGTH <= room ? `${made} ${tag()}` : undefined;
  };
}

/** It has its tag in every column, so that addresses can be joined where no key says so. */
function emailFor(digest: string, room: number, isUnique: boolean): string | undefined {
  const pick = (words: string[], place: number): string =>
    words[parseInt(digest.slice(place, place + 7), 16) % words.length] as string;
  const name = `${pick(LOWER_FIRST_NAMES, 0)}.${pick(LOWER_LAST_NAMES, 7)}`;
  const long = `${name}.${digest.slice(-EMAIL_TAG_LENGTH)}@example.com`;
  if (long.length <= room) return long;
  const short = `${digest.slice(0, Math.max(room - '@example.com'.length, 0))}@example.com`;
  return short.indexOf('@') >= (isUnique ? TAG_LENGTH : 1) ? short : undefined;
}
