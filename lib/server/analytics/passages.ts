import { textArray } from '../../sql/quote.js';
import { duckLiteral } from './sandbox.js';
import { fromJsonText, MAX_DIGITS, NUMERIC, TEXT, typeByOid, type SharedType } from './types.js';

/** What PostgreSQL's catalog says of a column's type, or of its elements if it is an array. */
export interface TypeFacts {
  oid: number;
  isArray: boolean;
  name: string;
  /** Of an enum, in their order. */
  labels: string[];
}

/** A column's way from PostgreSQL, through a line of JSON, into DuckDB. */
export interface Passage {
  /** PostgreSQL's expression for the field `f`. */
  sent: (f: string) => string;
  /** DuckDB's, for that text. A decimal is to have this scale. */
  read: (f: string, scale: number) => string;
  isNumeric?: boolean;
  /** It stays text, and so cannot fail. */
  isText?: boolean;
}

export function factsQuery(oids: number[]): string {
  return `SELECT pg_catalog.to_json(ARRAY(
    SELECT pg_catalog.json_build_object(
      'oid', item.oid::pg_catalog.int8, 'isArray', item.oid <> own.oid, 'name', item.typname,
      'labels', ARRAY(SELECT enumlabel FROM pg_catalog.pg_enum WHERE enumtypid = item.oid ORDER BY enumsortorder))
    FROM pg_catalog.unnest(${textArray(oids.map(String))}::pg_catalog.oid[]) WITH ORDINALITY given (oid, place)
    JOIN pg_catalog.pg_type own ON own.oid = given.oid
    JOIN pg_catalog.pg_type item ON item.oid = CASE own.typcategory WHEN 'A' THEN own.typelem ELSE own.oid END
    ORDER BY place))`;
}

/** JSON has dates in one form, whatever the session's settings. Its numbers would lose digits, and so go as text. */
export function passageOf({ oid, isArray, name, labels }: TypeFacts): Passage {
  const brackets = isArray ? '[]' : '';
  const asText = (f: string): string => `${f}::pg_catalog.text${brackets}`;
  const as = (type: SharedType, sent = asText): Passage => ({
    sent,
    read: (f) => fromJsonText(f, type.duck, isArray),
    isText: type.duck === TEXT.duck && !isArray,
  });
  const type = typeByOid(oid)?.type;
  if (type === NUMERIC || name === 'money')
    return {
      sent: (f) => asText(`${f}::pg_catalog.numeric${brackets}`),
      read: (f, scale) => fromJsonText(f, `DECIMAL(${MAX_DIGITS}, ${scale})`, isArray),
      isNumeric: true,
    };
  if (labels.length > 0 && !isArray) return as({ ...TEXT, duck: `ENUM (${labels.map(duckLiteral).join(', ')})` });
  if (name === 'citext' && !isArray) return { ...as(TEXT), read: (f) => `(${f}) COLLATE NOCASE` };
  // The cast also drops the padding of char(n), which does not count in PostgreSQL's comparisons.
  if (!type || (isArray && ['BLOB', 'INTERVAL'].includes(type.duck))) return as(TEXT);
  if (['JSON', 'FLOAT', 'DOUBLE'].includes(type.duck) && !isArray) return as(type);
  if (type.duck === 'BLOB') return as(type, (f) => `'0x' || pg_catalog.encode(${f}, 'hex')`);
  return as(type, type.duck === 'INTERVAL' ? spellInterval : (f) => f);
}

function spellInterval(f: string): string {
  const parts = ['year', 'month', 'day', 'hour', 'minute', 'microsecond'].map(
    (part) => `pg_catalog.date_part('${part}', ${f})::pg_catalog.int8 || ' ${part}s '`,
  );
  return `CASE WHEN pg_catalog.isfinite(${f}) THEN ${parts.join(' || ')} ELSE ${f}::pg_catalog.text END`;
}
