import type { Connection } from '../engine/connection.js';
import { looseName } from '../nearest.js';
import type { CsvFile } from './csv-file.js';
import type { Evidence } from './evidence.js';
import { newColumnNames } from './field-mapping.js';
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
  const surveyed: [RowEncoder, Evidence[]][] = [];
  for (const [file, layout] of inputs) {
    const names = newColumnNames(layout, options);
    for (const name of names)
      if (name !== null && !inferences.has(name)) inferences.set(name, new TypeInference(options));
    const own = names.map((name) => (ownTypes.has(name ?? '') ? undefined : inferences.get(name ?? '')));
    const encoder = new RowEncoder(
      layout,
      names.map((name) => fieldFor(name ?? undefined, 'plain', options)),
      file.converted ? undefined : options.null,
    );
    const evidence = await survey(file, layout, encoder, (field, text, line) =>
      own[field]?.note(text, file.name, line),
    );
    for (const [field, each] of evidence.entries())
      if (givenConvention(own[field]?.kind ?? 'plain', options) === undefined) own[field]?.demoteIfContradictory(each);
    surveyed.push([encoder, evidence]);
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
