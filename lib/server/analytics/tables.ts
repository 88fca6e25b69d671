import fs from 'node:fs';
import path from 'node:path';
import { quoteLiteral, quoteName, quoteQualifiedName } from '../../sql/quote.js';
import type { SqlText } from '../../sql/statement.js';
import { decodeFields, encodeStep } from '../../wire/extended-query.js';
import { Backend } from '../../wire/messages.js';
import type { SideChannel } from '../intercept/side-channel.js';
import { duckLiteral, type Sandbox } from './sandbox.js';
import { fromJsonText, NUMERIC, TEXT, typeByOid } from './types.js';

const WRITE_BYTES = 256 * 1024;
const MAX_DIGITS = 38;

export interface TableHost {
  channel: SideChannel;
  /** What the server makes of a query: for hints, catalog tables and the past. */
  translate(sql: SqlText): Promise<Buffer | undefined>;
}

/** A column's way from PostgreSQL, through a line of JSON, into DuckDB. */
interface Passage {
  name: string;
  /** Of the field `f`, as PostgreSQL's expression and then as DuckDB's. */
  sent: (f: string) => string;
  read: (f: string) => string;
  isNumeric: boolean;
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
  const passages = decodeFields(description).map(({ name, typeOid }) =>
    passageOf(channel.coder.toUtf8(name).toString(), typeOid),
  );
  const fields = passages.map((_, index) => `f${index + 1}`);
  const each = (render: (passage: Passage, field: string) => string): string =>
    passages.map((passage, index) => render(passage, fields[index] as string)).join(', ');
  const rows = `SELECT pg_catalog.to_json(ROW(${each((passage, field) => passage.sent(field))}))
    FROM ${source} (${fields.join(', ')}) ${needsRows ? '' : 'LIMIT 0'}`;
  const file = path.join(sandbox.folder, 'rows.json');
  const longest = await saveRows(file, step(rows), channel);

  const types = each((_, field) => `${field}: 'VARCHAR'`);
  const lines = `read_json(${duckLiteral(file)}, format = 'newline_delimited', columns = {${types}},
    maximum_object_size = ${Math.max(2 ** 24, 2 * longest)})`;
  if (name.length > 1) await sandbox.rows(`CREATE SCHEMA IF NOT EXISTS ${quoteName(name[0] as string)}`);
  await sandbox.rows(
    `CREATE TABLE ${quoted} AS SELECT ${each(({ name, read }, f) => `${read(f)} AS ${quoteName(name)}`)} FROM ${lines}`,
  );
  fs.rmSync(file);
  for (const { name: column } of passages.filter(({ isNumeric }) => isNumeric))
    await makeDecimal(sandbox, quoted, quoteName(column));
  return true;
}

/** JSON has dates in one form, whatever the session's settings. Its numbers would lose digits. */
function passageOf(name: string, oid: number): Passage {
  const { type = TEXT, isArray = false } = typeByOid(oid) ?? {};
  const own = isArray && ['bytea', 'interval'].includes(type.postgres) ? TEXT : type;
  const passage: Passage = { name, isNumeric: false, sent: (f) => f, read: (f) => fromJsonText(f, own, isArray) };
  const asText = (f: string): string => `${f}::pg_catalog.text`;
  if (isArray) return passage;
  if (type === NUMERIC) return { ...passage, sent: asText, read: (f) => f, isNumeric: true };
  if (type.duck === 'JSON') return { ...passage, sent: asText };
  if (type.duck === 'BLOB')
    return { ...passage, sent: (f) => `pg_catalog.encode(${f}, 'hex')`, read: (f) => `unhex(${f})` };
  if (type.duck !== 'INTERVAL') return passage;
  const parts = ['year', 'month', 'day', 'hour', 'minute', 'microsecond'];
  const spelt = (f: string): string =>
    parts.map((part) => `pg_catalog.date_part('${part}', ${f})::pg_catalog.int8 || ' ${part}s '`).join(' || ');
  return { ...passage, sent: spelt };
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

/** A decimal of DuckDB's has one scale, which here is the largest among the values that leaves room for the largest. */
async function makeDecimal(sandbox: Sandbox, table: string, column: string): Promise<void> {
  const digits = (part: number): string =>
    `coalesce(max(length(split_part(ltrim(${column}, '-'), '.', ${part}))), 0)::INTEGER`;
  const [[whole = 0, fraction = 0] = []] = (await sandbox.rows(
    `SELECT ${digits(1)}, ${digits(2)} FROM ${table}`,
  )) as number[][];
  const scale = Math.max(0, Math.min(fraction, MAX_DIGITS - whole));
  await sandbox.rows(`ALTER TABLE ${table} ALTER ${column} TYPE DECIMAL(${MAX_DIGITS}, ${scale})`);
}
