import type { DuckDBMaterializedResult, DuckDBPreparedStatement, DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { setImmediate } from 'node:timers/promises';
import { refusal } from '../../history/past-settings.js';
import { quoteLiteral, quoteName } from '../../sql/quote.js';
import { SqlState } from '../../sqlstate.js';
import type { Duck } from './sandbox.js';
import { JSONB, TEXT, typeByOid, typeForDuck } from './types.js';

/** It travels as one statement, which is held whole. */
const MAX_RESULT_BYTES = 32 * 1024 * 1024;

/** A result's column, with its values as PostgreSQL reads them. */
interface Column {
  type: string;
  text(value: DuckDBValue): string;
}

/**
 * A query whose rows are DuckDB's. PostgreSQL runs it for the client, and so sees to types, formats and portals.
 * Without a `result` it has only the columns. It takes parameters of these types, and has no use for them.
 */
export async function resultQuery(
  prepared: DuckDBPreparedStatement,
  result: DuckDBMaterializedResult | undefined,
  parameters: number[],
  duck: Duck,
): Promise<Buffer> {
  const described = result ?? prepared;
  const columns = Array.from({ length: described.columnCount }, (_, index) =>
    columnOf(described.columnType(index), duck),
  );
  const rows: string[] = [];
  let bytes = 0;
  for (let index = 0; index < (result?.chunkCount ?? 0); index++, await setImmediate()) {
    for (const row of result?.getChunk(index).getRows() ?? []) {
      const json = JSON.stringify(row.map((value, place) => (value === null ? null : columns[place]?.text(value))));
      rows.push(json);
      bytes += json.length;
    }
    if (bytes > MAX_RESULT_BYTES)
      throw refusal(
        SqlState.programLimitExceeded,
        'a result of DuckDB may have at most 32 MiB',
        'Add a LIMIT, or aggregate.',
      );
  }
  // DuckDB names a column after its expression, which must not change with a parameter's value.
  const nameOf = (index: number): string => {
    const name = described.columnName(index);
    return name === '' || (parameters.length > 0 && /CAST\(|unhex\(/.test(name)) ? '?column?' : name;
  };
  const list = columns.map(
    ({ type }, index) => `(item ->> ${index})::pg_catalog.${type} AS ${quoteName(nameOf(index))}`,
  );
  const mentions = parameters.map((oid, index) => {
    const known = typeByOid(oid);
    return `$${index + 1}${known ? `::pg_catalog.${known.type.postgres}${known.isArray ? '[]' : ''}` : ''} IS NULL`;
  });
  return Buffer.from(`SELECT ${list.join(', ')}
    FROM pg_catalog.jsonb_array_elements(${quoteLiteral(`[${rows.join()}]`)}) item
    WHERE ${['true', ...mentions].join(' OR ')}`);
}

function columnOf(type: DuckDBType, duck: Duck): Column {
  const { LIST, ARRAY, STRUCT, MAP, UNION } = duck.DuckDBTypeId;
  const isNested = ({ typeId }: DuckDBType): boolean => [LIST, ARRAY, STRUCT, MAP, UNION].includes(typeId);
  if ((type.typeId === LIST || type.typeId === ARRAY) && !isNested(type.valueType)) {
    const element = columnOf(type.valueType, duck);
    const item = (value: DuckDBValue): string =>
      value === null ? 'NULL' : `"${element.text(value).replace(/["\\]/g, '\\$&')}"`;
    return {
      type: `${element.type}[]`,
      text: (value) => `{${(value as { items: readonly DuckDBValue[] }).items.map(item).join()}}`,
    };
  }
  if (isNested(type)) return { type: JSONB.postgres, text: (value) => jsonOf(value, duck) };
  const shared = type.typeId === duck.DuckDBTypeId.ENUM ? TEXT : typeForDuck(type.alias ?? String(type));
  return { type: shared.postgres, text: (value) => textOf(value, duck) };
}

/** The driver's own converter writes long integers and decimals as strings. */
function jsonOf(value: DuckDBValue, duck: Duck): string {
  const object = (entries: [string, DuckDBValue][]): string =>
    `{${entries.map(([key, item]) => `${JSON.stringify(key)}:${jsonOf(item, duck)}`).join()}}`;
  if (value instanceof duck.DuckDBListValue || value instanceof duck.DuckDBArrayValue)
    return `[${value.items.map((item) => jsonOf(item, duck)).join()}]`;
  if (value instanceof duck.DuckDBStructValue) return object(Object.entries(value.entries));
  if (value instanceof duck.DuckDBMapValue)
    return object(value.entries.map(({ key, value: item }) => [textOf(key, duck), item]));
  if (value instanceof duck.DuckDBUnionValue) return jsonOf(value.value, duck);
  const isNumber = typeof value === 'bigint' || Number.isFinite(value) || value instanceof duck.DuckDBDecimalValue;
  return isNumber || value === null || typeof value === 'boolean' ? String(value) : JSON.stringify(textOf(value, duck));
}

function textOf(value: DuckDBValue, duck: Duck): string {
  if (value instanceof duck.DuckDBBlobValue) return `\\x${Buffer.from(value.bytes).toString('hex')}`;
  if (value instanceof duck.DuckDBDateValue && !value.isFinite) return value.days > 0 ? 'infinity' : '-infinity';
  if (typeof value !== 'object') return Object.is(value, -0) ? '-0' : String(value);
  // The driver writes 1 BC as the year 0.
  if (!(value instanceof duck.DuckDBIntervalValue)) return String(value).replace(/^0000(-\d\d-\d\d)/, '0001$1 (BC)');
  // Under the SQL standard's style, one sign would count for all parts.
  const signed = (number: number | bigint): string => (number < 0 ? '' : '+') + String(number);
  return `${signed(value.months)} months ${signed(value.days)} days ${signed(value.micros)} microseconds`;
}
