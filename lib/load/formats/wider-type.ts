/** In each, a type holds every value of those before it. */
const LADDERS = [
  ['smallint', 'integer', 'bigint', 'numeric'],
  ['real', 'double precision', 'numeric'],
  ['date', 'timestamp'],
  ['time', 'interval'],
  ['jsonb', 'json'],
];

const unconstrained = (type: string): string => (type.startsWith('numeric(') ? 'numeric' : type);

export function isNumberType(type: string): boolean {
  return LADDERS.some((ladder) => ladder.includes('numeric') && ladder.includes(unconstrained(type)));
}

/** The type that holds the values of both. */
export function widerType(one: string | null | undefined, other: string): string {
  if (!one || one === other) return other;
  const both = [unconstrained(one), unconstrained(other)];
  const ladder = LADDERS.find((types) => both.every((type) => types.includes(type)));
  return ladder?.findLast((type) => both.includes(type)) ?? (both.every(isNumberType) ? 'numeric' : 'text');
}

/** The narrowest of the types that `--create` gives to numbers. */
export function typeOfNumber(text: string): string {
  if (!/^-?\d{1,19}$/.test(text)) return 'numeric';
  if (Math.abs(Number(text)) < 2 ** 31) return 'integer';
  return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? 'bigint' : 'numeric';
}
