/** A type that both systems have. */
export interface SharedType {
  oid: number;
  arrayOid: number;
  /** Its name in pg_catalog. */
  postgres: string;
  duck: string;
}

const shared = (oid: number, arrayOid: number, postgres: string, duck: string): SharedType => ({
  oid,
  arrayOid,
  postgres,
  duck,
});

/** Of a decimal in DuckDB. */
export const MAX_DIGITS = 38;

export const TEXT = shared(25, 1009, 'text', 'VARCHAR');
export const NUMERIC = shared(1700, 1231, 'numeric', 'DECIMAL');
export const JSONB = shared(3802, 3807, 'jsonb', 'JSON');

const TYPES = [
  TEXT,
  NUMERIC,
  shared(114, 199, 'json', 'JSON'),
  JSONB,
  shared(16, 1000, 'bool', 'BOOLEAN'),
  shared(17, 1001, 'bytea', 'BLOB'),
  shared(21, 1005, 'int2', 'SMALLINT'),
  shared(23, 1007, 'int4', 'INTEGER'),
  shared(20, 1016, 'int8', 'BIGINT'),
  shared(700, 1021, 'float4', 'FLOAT'),
  shared(701, 1022, 'float8', 'DOUBLE'),
  shared(1043, 1015, 'varchar', 'VARCHAR'),
  shared(1082, 1182, 'date', 'DATE'),
  shared(1083, 1183, 'time', 'TIME'),
  shared(1266, 1270, 'timetz', 'TIME WITH TIME ZONE'),
  shared(1114, 1115, 'timestamp', 'TIMESTAMP'),
  shared(1184, 1185, 'timestamptz', 'TIMESTAMP WITH TIME ZONE'),
  shared(1186, 1187, 'interval', 'INTERVAL'),
  shared(2950, 2951, 'uuid', 'UUID'),
];

/** DuckDB's own types, each with the smallest shared one that holds it. */
const WIDENED: Partial<Record<string, string>> = {
  ...{ TINYINT: 'SMALLINT', UTINYINT: 'SMALLINT', USMALLINT: 'INTEGER', UINTEGER: 'BIGINT' },
  ...{ TIMESTAMP_S: 'TIMESTAMP', TIMESTAMP_MS: 'TIMESTAMP', TIMESTAMP_NS: 'TIMESTAMP', TIME_NS: 'TIME' },
};

export function typeByOid(oid: number): { type: SharedType; isArray: boolean } | undefined {
  const type = TYPES.find((each) => each.oid === oid || each.arrayOid === oid);
  return type && { type, isArray: type.arrayOid === oid };
}

/** By either system's name, in lower case. */
export function typeByName(name: string): SharedType | undefined {
  return TYPES.find(({ postgres, duck }) => postgres === name || duck.toLowerCase() === name);
}

/** For a type that is not nested. What PostgreSQL has no match for is text. */
export function typeForDuck(name: string): SharedType {
  if (/^(?:DECIMAL|U?HUGEINT|UBIGINT|BIGNUM)/.test(name)) return NUMERIC;
  return TYPES.find(({ duck }) => duck === (WIDENED[name] ?? name)) ?? TEXT;
}

/** DuckDB's expression for a value that `text` holds as PostgreSQL's JSON has it. */
export function fromJsonText(text: string, type: string, isArray: boolean): string {
  if (type === 'BLOB' && !isArray) return `unhex(substr(${text}, 3))`;
  // DuckDB would take a date with PostgreSQL's BC for one of our era.
  const source = /^(?:DATE|TIMESTAMP)/.test(type)
    ? `regexp_replace(${text}, '([0-9-]+)T?([0-9:.+-]*) BC', '\\1 (BC) \\2', 'g')`
    : text;
  return isArray ? `CAST(CAST(${source} AS JSON) AS ${type}[])` : `CAST(${source} AS ${type})`;
}
