import type { Connection } from '../engine/connection.js';
import { isSqlError, PgkitError } from '../errors.js';
import { looseName, nearest } from '../nearest.js';
import type { CsvFile } from './csv-file.js';
import type { Evidence } from './evidence.js';
import { newColumnNames } from './field-mapping.js';
import { Footnotes } from './footnotes.js';
import { ownTypesOf } from './formats/own-types.js';
import type { Layout } from './layout.js';
import type { LoadOptions } from './load-types.js';
import { RowEncoder, type Field } from './row-encoder.js';
import type { Convention, ValueKind } from './spellings.js';
import { settleConventions, survey } from './survey.js';
import { parseTableName } from './target-table.js';
import { TypeInference } from './type-inference.js';

export function givenConvention(kind: ValueKind, { dateOrder, decimal }: LoadOptions): Convention | undefined {
  return kind === 'date' ? dateOrder : kind === 'integer' || kind === 'decimal' ? decimal : undefined;
}

export function fieldFor(column: string | undefined, kind: ValueKind, options: LoadOptions): Field {
  const names = (list: readonly string[] = []): boolean =>
    list.some((name) => name === '*' || looseName(name) === looseName(column ?? ''));
  return {
    column,
    kind,
    forceNull: names(options.forceNull),
    forceNotNull: names(options.forceNotNull),
    convention: givenConvention(kind, options),
  };
}

/**
 * The CREATE TABLE whose types fit every row of every file,
 * and for each file the conventions that were found on the way.
 */
export async function planTable(
  connection: Connection,
  table: string,
  inputs: [CsvFile, Layout][],
  options: LoadOptions,
): Promise<{ sql: string; conventions: (Convention | undefined)[][] }> {
  const inferences = new Map<string, TypeInference>();
  const ownTypes = ownTypesOf(inputs, options);
  const givenTypes = await checkedTypes(connection, options);
  const unused = new Set(givenTypes.map(([name]) => name));
  const surveyed: [RowEncoder, Evidence[]][] = [];
  for (const [file, layout] of inputs) {
    const names = newColumnNames(layout, options);
    for (const name of names)
      if (name !== null && !inferences.has(name)) inferences.set(name, new TypeInference(options));
    for (const [name, type] of givenTypes) {
      const found = names.find(
        (each, field) =>
          each !== null &&
          [each, layout.header?.names[field] ?? each].some((own) => looseName(own) === looseName(name)),
      );
      if (found) ownTypes.set(found, type);
      if (found) unused.delete(name);
    }
    const own = names.map((name) => (ownTypes.has(name ?? '') ? undefined : inferences.get(name ?? '')));
    const encoder = new RowEncoder(
      layout,
      names.map((name) => fieldFor(name ?? undefined, 'plain', options)),
      file.converted ? undefined : options.null,
    );
    const footnotes = new Footnotes();
    const evidence = await survey(file, layout, encoder, (field, text, line) => {
      footnotes.note(field, text, line);
      return own[field]?.note(text, file.name, line);
    });
    // JSON and Parquet have no place for any, and with two columns an empty one is no sign.
    const doubt = names.length > 2 && !file.converted?.isHeaded && footnotes.doubt(file.name);
    if (doubt) options.onWarning?.(doubt);
    for (const [field, each] of evidence.entries())
      if (givenConvention(own[field]?.kind ?? 'plain', options) === undefined) own[field]?.demoteIfContradictory(each);
    surveyed.push([encoder, evidence]);
  }
  for (const name of unused) {
    const hint = `did you mean "${nearest(name, [...inferences.keys()]) ?? ''}"?`;
    throw new PgkitError('usage', `--type names "${name}", which is no column of the new table`, { hint });
  }
  for (const [index, [encoder, evidence]] of surveyed.entries()) {
    for (const field of encoder.fields)
      Object.assign(field, fieldFor(field.column, inferences.get(field.column ?? '')?.kind ?? 'plain', options));
    settleConventions(...(inputs[index] as [CsvFile, Layout]), encoder, evidence, options);
  }
  for (const [name, inference] of inferences) {
    const doubt = inference.doubt(name);
    if (doubt) options.onWarning?.(doubt);
  }
  const fields = surveyed.flatMap(([encoder]) => encoder.fields);
  const quoted = async (names: string[]): Promise<string[]> =>
    (
      await connection.rows<{ name: string }>(
        'SELECT pg_catalog.quote_ident(pg_catalog.unnest($1::pg_catalog.text[])) AS name',
        [names],
      )
    ).map(({ name }) => name);
  const columns = await quoted([...inferences.keys()]);
  const definitions = [...inferences].map(([name, inference], index) => {
    const conventions = fields.filter(({ column }) => column === name).map(({ convention }) => convention);
    return `${columns[index] ?? ''} ${ownTypes.get(name) ?? inference.type(conventions)}`;
  });
  return {
    sql: `CREATE TABLE ${(await quoted(parseTableName(table))).join('.')} (\n  ${definitions.join(',\n  ')}\n);`,
    conventions: surveyed.map(([encoder]) => encoder.fields.map(({ convention }) => convention)),
  };
}

/** PostgreSQL reads each as the name of a type and nothing more, so it can stand in a statement. */
async function checkedTypes(
  connection: Connection,
  { types = {} }: LoadOptions,
): Promise<[name: string, type: string][]> {
  for (const [name, type] of Object.entries(types)) {
    await connection.rows('SELECT $1::pg_catalog.regtype', [`${type} /* no OID */`]).catch((error: unknown) => {
      throw isSqlError(error) ? new PgkitError('usage', `--type ${name}=${type}: ${error.message}`) : error;
    });
    if (/--|\/\*/.test(type)) throw new PgkitError('usage', `--type ${name}=${type} holds a comment`);
  }
  return Object.entries(types);
}
