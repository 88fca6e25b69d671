import type { DuckDBPreparedStatement } from '@duckdb/node-api';
import { applyEdits } from '../../sql/edits.js';
import type { SqlText } from '../../sql/statement.js';
import { isToken } from '../../sql/token-cursor.js';
import { tokenize } from '../../sql/tokens.js';
import { duckLiteral, type Duck } from './sandbox.js';
import { fromJsonText, TEXT, typeByOid, typeForDuck } from './types.js';

/**
 * The OIDs of a statement's parameters, 0 where the client has named none. Once it is bound, their values as JSON has
 * them.
 */
export type ParameterSource = () => Promise<{ types: number[]; values?: (string | null)[] }>;

/** The query with its values in it, and the type of each parameter. Until it is bound, the values are null. */
export async function withParameters(
  sql: SqlText,
  given: Awaited<ReturnType<ParameterSource>> | undefined,
  infer: () => Promise<number[]>,
): Promise<{ text: string; types: number[] }> {
  const tokens = Array.from(tokenize(sql));
  const uses = tokens.flatMap((token, index) => {
    const number = tokens[index + 1];
    return isToken(token, '$') && number?.kind === 'number'
      ? { start: token.start, end: number.end, place: Number(number.text) - 1 }
      : [];
  });
  if (!given || uses.length === 0) return { text: sql.bytes.toString(), types: [] };
  const inferred = uses.every(({ place }) => given.types[place]) ? [] : await infer();
  const count = Math.max(given.types.length, inferred.length);
  const types = Array.from({ length: count }, (_, place) => given.types[place] || inferred[place] || TEXT.oid);
  const edits = uses.map(({ start, end, place }) => {
    const { type = TEXT, isArray = false } = typeByOid(types[place] ?? 0) ?? {};
    const value = given.values?.[place] ?? null;
    const literal = value === null ? 'NULL' : duckLiteral(value);
    return { start, end, text: fromJsonText(literal, type, isArray) };
  });
  return { text: applyEdits(sql.bytes, edits).toString(), types };
}

export function inferTypes(prepared: DuckDBPreparedStatement, duck: Duck): number[] {
  const types: number[] = [];
  for (let index = 1; index <= prepared.parameterCount; index++) {
    const isKnown = prepared.parameterTypeId(index) !== duck.DuckDBTypeId.INVALID;
    const name = isKnown ? String(prepared.parameterType(index)) : '';
    const { oid, arrayOid } = typeForDuck(name.replace(/\[\]$/, ''));
    types[Number(prepared.parameterName(index)) - 1] = name.endsWith('[]') ? arrayOid : oid;
  }
  return types;
}
