import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { refusal } from '../../history/past-settings.js';
import { quoteLiteral, quoteName, quoteQualifiedName } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';
import { SqlState } from '../../sqlstate.js';
import { decodeFields, encodeStep } from '../../wire/extended-query.js';
import { Backend } from '../../wire/messages.js';
import type { SideChannel } from '../intercept/side-channel.js';
import { factsQuery, passageOf, type Passage, type TypeFacts } from './passages.js';
import { duckLiteral, type Sandbox } from './sandbox.js';
import { MAX_DIGITS } from './types.js';

const WRITE_BYTES = 256 * 1024;

export interface TableHost {
  channel: SideChannel;
  /** What the server makes of a query: for hints, catalog tables and the past. */
  translate(sql: SqlText): Promise<Buffer | undefined>;
}

interface Column extends Passage {
  name: string;
  /** Its key in the lines of JSON. */
  field: string;
  typeModifier: number;
}

/** Copies a table by a query in the client's own session, so that it has what the client would see. False if none. */
export async function loadTable(
  name: string[],
  needsRows: boolean,
  sandbox: Sandbox,
  host: TableHost,
): Promise<boolean> {
  const { channel } = host;
  const quoted = quoteQualifiedName(name);
  const { isReal, readable } = await channel.ask<{ isReal: boolean; readable: string[] }>(`
    SELECT pg_catalog.json_build_object('isReal', relation IS NOT NULL, 'readable', ARRAY(
      SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = relation AND attnum > 0 AND NOT attisdropped
        AND pg_catalog.has_column_privilege(attrelid, attnum, 'SELECT') ORDER BY attnum))
    FROM pg_catalog.to_regclass(${quoteLiteral(quoted)}) relation`);
  const plain = Buffer.from(`SELECT ${readable.map(quoteName).join(', ') || '*'} FROM ${quoted}`);
  const translated = await host.translate({ bytes: plain, standardStrings: true });
  if (!isReal && !translated) return false;
  const source = `(${(translated ?? plain).toString()}\n) source`;
  const step = (sql: string): Buffer[] => encodeStep(channel.coder.fromUtf8(Buffer.from(sql)));

  const description = (await channel.request(step(`SELECT * FROM ${source} LIMIT 0`))).get(Backend.RowDescription);
  const fields = decodeFields(description);
  const facts = await channel.ask<TypeFacts[]>(factsQuery(fields.map(({ typeOid }) => typeOid)));
  const columns = fields.map(({ name, typeModifier }, index): Column => ({
    ...passageOf(facts[index] as TypeFacts),
    name: channel.coder.toUtf8(name).toString(),
    field: `f${index + 1}`,
    typeModifier,
  }));
  if (new Set(columns.map(({ name }) => name.toLowerCase())).size < columns.length)
    throw refusal(SqlState.featureNotSupported, `DuckDB ignores case, and cannot tell the columns of ${quoted} apart`);
  const rows = `SELECT pg_catalog.to_json(ROW(${columns.map(({ sent, field }) => sent(field)).join(', ')}))
    FROM ${source} (${columns.map(({ field }) => field).join(', ')}) ${needsRows ? '' : 'LIMIT 0'}`;
  const file = path.join(sandbox.folder, `${randomUUID()}.json`);
  const longest = await saveRows(file, step(rows), channel);

  const types = columns.map(({ field }) => `${field}: 'VARCHAR'`).join(', ');
  const lines = `read_json(${duckLiteral(file)}, format = 'newline_delimited', columns = {${types}},
    maximum_object_size = ${Math.max(2 ** 24, 2 * longest)})`;
  const list: string[] = [];
  for (const column of columns)
    list.push(`${await expressionOf(column, name.join('.'), lines, sandbox)} AS ${quoteName(column.name)}`);
  if (name.length > 1) await sandbox.rows(`CREATE SCHEMA IF NOT EXISTS ${quoteName(name[0] as string)}`);
  // In a view, a column that the query does not use is not converted, and so cannot fail.
  await sandbox.rows(`CREATE VIEW ${quoted} AS SELECT ${list.join(', ')} FROM ${lines}`);
  return true;
}

/** It fails for a value that DuckDB would change or cannot hold, and names the column. */
async function expressionOf(column: Column, table: string, lines: string, sandbox: Sandbox): Promise<string> {
  const { name, field, read, isNumeric } = column;
  const message = `it cannot hold a value of ${table}.${name}; cast that column in a view: `;
  const failure = `error(${duckLiteral(message)} || left(${field}, 60))`;
  const scale = isNumeric ? await scaleOf(column, lines, sandbox) : 0;
  const value = read(field, scale ?? 0);
  if (column.isText) return value;
  return scale === undefined
    ? `CASE WHEN ${field} IS NULL THEN ${value} ELSE ${failure} END`
    : `coalesce(TRY(${value}), CASE WHEN ${field} IS NOT NULL THEN ${failure} END)`;
}

/** A decimal of DuckDB's has one scale for all values. Undefined if none would hold them all. */
async function scaleOf({ field, typeModifier }: Column, lines: string, sandbox: Sandbox): Promise<number | undefined> {
  const [precision, declared] = [(typeModifier - 4) >> 16, (typeModifier - 4) & 0xffff];
  if (typeModifier >= 0 && precision <= MAX_DIGITS && declared <= precision) return declared;
  const longest = (pattern: string): string => `coalesce(max(list_max(
    list_transform(regexp_extract_all(${field}, '${pattern}', 1), lambda digits: length(digits)))), 0)::INTEGER`;
  const [[whole = 0, fraction = 0] = []] = (await sandbox.rows(
    `SELECT ${longest('([0-9]+)[.0-9]*')}, ${longest('[.]([0-9]+)')} FROM ${lines}`,
  )) as number[][];
  return whole + fraction <= MAX_DIGITS ? fraction : undefined;
}

/** Gives the length of the longest line. */
async function saveRows(file: string, step: Buffer[], channel: SideChannel): Promise<number> {
  const output = fs.openSync(file, 'w', 0o600);
  let [lines, bytes, longest] = [[] as Buffer[], 0, 0];
  let failure: Error | undefined;
  const flush = (): void => {
    try {
      if (!failure) fs.writeFileSync(output, Buffer.concat(lines));
    } catch (error) {
      // Thrown here, it would end the client's connection.
      failure = new Error(`IO Error: ${(error as Error).message}`);
    }
    [lines, bytes] = [[], 0];
  };
  try {
    await channel.eachValue(step, (value) => {
      lines.push(Buffer.concat([value, Buffer.from('\n')]));
      longest = Math.max(longest, value.length);
      if ((bytes += value.length) >= WRITE_BYTES) flush();
    });
    flush();
  } finally {
    fs.closeSync(output);
  }
  if (failure) throw failure;
  return longest;
}
