import type { DuckDBPreparedStatement } from '@duckdb/node-api';
import { applyEdits } from '../../sql/edits.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken } from '../../sql/token-cursor.js';
import { tokenize } from '../../sql/tokens.js';
import { duckLiteral, type Duck } from './sandbox.js';
import { fromJsonText, MAX_DIGITS, NUMERIC, TEXT, typeByName, typeByOid, typeForDuck } from './types.js';

/** For a parameter whose type neither the client nor DuckDB names, in the order in which they are tried. */
const GUESSES = [TEXT, NUMERIC, typeForDuck('INTEGER')];
const MAX_TRIES = 81;

/** The OIDs of a statement's parameters, 0 where the client has named none, and once it is bound their values. */
interface Parameters {
  types: number[];
  /** As JSON has them. */
  values?: (string | null)[];
}

export type ParameterSource = () => Promise<Parameters>;

interface Use {
  start: number;
  end: number;
  place: number;
  /** In ANY or ALL. */
  isArray: boolean;
  /** Of the type to which it is cast. */
  castOid: number | undefined;
}

/** Prepares the query with its values in it, and gives each parameter's type. Until it is bound, they are null. */
export async function prepareWithParameters(
  sql: SqlText,
  given: Parameters | undefined,
  prepare: (text: string) => Promise<DuckDBPreparedStatement>,
  duck: Duck,
): Promise<{ prepared: DuckDBPreparedStatement; types: number[] }> {
  const uses = usesIn(sql);
  const plain = sql.bytes.toString();
  if (!given || uses.length === 0) return { prepared: await prepare(plain), types: [] };
  const inferred = uses.every(({ place }) => given.types[place]) ? [] : inferTypes(await prepare(plain), duck);
  const casts = new Map(uses.map(({ place, castOid }) => [place, castOid]));
  const count = uses.reduce((most, { place }) => Math.max(most, place + 1), given.types.length);
  const known = Array.from(
    { length: Math.min(count, 0xffff) },
    (_, place) => given.types[place] || (inferred[place] ?? casts.get(place)),
  );
  const tries = Math.min(MAX_TRIES, GUESSES.length ** known.filter((oid) => !oid).length);
  for (let attempt = 0; ; attempt++) {
    const types = guess(known, attempt, uses);
    const edits = uses.map((use) => ({ ...use, text: literal(given.values?.[use.place] ?? null, types[use.place]) }));
    try {
      return { prepared: await prepare(applyEdits(sql.bytes, edits).toString()), types };
    } catch (error) {
      if (attempt + 1 === tries || !String(error).includes('Binder Error')) throw error;
    }
  }
}

function usesIn(sql: SqlText): Use[] {
  const tokens = Array.from(tokenize(sql));
  return tokens.flatMap((token, index) => {
    const number = tokens[index + 1];
    if (!isToken(token, '$') || number?.kind !== 'number') return [];
    const isArray = ['any', 'all', 'some'].some((word) => isToken(tokens[index - 2], word));
    const isCast = isToken(tokens[index + 2], ':') && isToken(tokens[index + 3], ':');
    const cast = isCast ? typeByName(tokens[index + 4]?.text ?? '') : undefined;
    const castOid = isToken(tokens[index + 5], '[') ? cast?.arrayOid : cast?.oid;
    return { start: token.start, end: number.end, place: Number(number.text) - 1, isArray, castOid };
  });
}

/** Each digit of `attempt` picks a guess for one of the types that are missing. */
function guess(known: (number | undefined)[], attempt: number, uses: Use[]): number[] {
  let digits = attempt;
  return known.map((oid, place) => {
    if (oid) return oid;
    const type = GUESSES[digits % GUESSES.length] ?? TEXT;
    digits = Math.floor(digits / GUESSES.length);
    return uses.some((use) => use.place === place && use.isArray) ? type.arrayOid : type.oid;
  });
}

function literal(value: string | null, oid = 0): string {
  const { type = TEXT, isArray = false } = typeByOid(oid) ?? {};
  const fractions = Array.from((value ?? '').matchAll(/\.(\d+)/g), ([, digits = '']) => digits.length);
  const scale = fractions.reduce((most, length) => Math.max(most, length), 0);
  const duck = type === NUMERIC ? `DECIMAL(${MAX_DIGITS}, ${scale})` : type.duck;
  // JSON's own numbers would lose digits.
  const text = type === NUMERIC && isArray ? value?.replace(/[-\d.]+/g, '"$&"') : value;
  return fromJsonText(text == null ? 'NULL' : duckLiteral(text), duck, isArray);
}

function inferTypes(prepared: DuckDBPreparedStatement, duck: Duck): (number | undefined)[] {
  const types: number[] = [];
  for (let index = 1; index <= prepared.parameterCount; index++) {
    if (prepared.parameterTypeId(index) === duck.DuckDBTypeId.INVALID) continue;
    const name = String(prepared.parameterType(index));
    const { oid, arrayOid } = typeForDuck(name.replace(/\[\]$/, ''));
    types[Number(prepared.parameterName(index)) - 1] = name.endsWith('[]') ? arrayOid : oid;
  }
  return types;
}
