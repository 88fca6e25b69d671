import { PgkitError } from '../../../errors.js';
import { RowSpool } from '../../../input/row-spool.js';
import { Spool } from '../../../input/spool.js';
import { looseName } from '../../../nearest.js';
import type { LoadOptions } from '../../load-types.js';
import type { Conversion, Unpacked } from '../converted.js';
import { flawedRecord, GAP, headerRecord, valueRecord } from '../plain-csv.js';
import { stringOf } from './json-members.js';
import { arrangementOf, recordsOf } from './json-records.js';
import { JsonTable, type JsonField, type JsonRow } from './json-table.js';

const BATCH_BYTES = 64 * 1024;
const NOTES = { lines: 'JSON Lines', array: 'a JSON array', values: 'JSON with a row for each object' };

/** The fields are known only after the last record, so the rows wait in a spool. */
export async function convertJson(file: Unpacked, options: LoadOptions): Promise<Conversion> {
  const { name } = file;
  const arrangement = await arrangementOf(file, options);
  if (options.sheet !== undefined && arrangement.kind !== 'wrapped')
    throw new PgkitError('usage', `${name} is no object with an array named ${JSON.stringify(options.sheet)}`);
  const table = new JsonTable(name, options);
  let firstFlaw: PgkitError | undefined;
  async function* batches(): AsyncGenerator<(JsonRow | null)[], void> {
    const batch: (JsonRow | null)[] = [];
    let [number, size] = [0, 0];
    for await (const record of recordsOf(file, arrangement)) {
      const location = { file: name, line: ++number };
      const row = table.rowOf(record, number);
      if (!row && arrangement.kind !== 'lines')
        throw new PgkitError('input', `${name} is not valid JSON: a comma has no record beside it`, { location });
      if (row && !Array.isArray(row)) firstFlaw ??= new PgkitError('input', row.flaw, { location });
      batch.push(row ?? null);
      // A sparse record grows to the width of the table.
      if ((size += record.length + table.fields.length + 1) < BATCH_BYTES) continue;
      yield batch.splice(0);
      size = 0;
    }
    yield batch;
  }
  const rows = await RowSpool.of(batches());
  try {
    const { fields, shape } = table;
    if (fields.length === 0) throw firstFlaw ?? new PgkitError('input', `${name} is empty: its JSON holds no values`);
    const isHeaded = shape !== 'an array';
    // Only the load can tell whether the first array is a header, whose strings would make every field a mixture.
    const types = isHeaded ? fields.map((field) => typeOf(field, options)) : undefined;
    const hasFractions = fields.map((field) => field.hasFractions ?? false);
    const hasBareStrings = fields.map(({ hasStrings, hasNested }) => hasStrings && !(hasNested && isHeaded));
    warn(fields, isHeaded, name, options);
    const note = arrangement.kind === 'wrapped' ? `the JSON array ${JSON.stringify(arrangement.key)}` : undefined;
    return {
      csv: await Spool.of(csvOf(rows, fields, isHeaded, options)),
      converted: {
        notes: [note ?? NOTES[arrangement.kind as keyof typeof NOTES]],
        isHeaded,
        types,
        hasFractions,
        hasBareStrings,
      },
    };
  } finally {
    await rows.close();
  }
}

/** Undefined leaves it to inference, which knows dates. A string of digits was meant as a string. */
function typeOf(field: JsonField, { dateOrder, decimal }: LoadOptions): string | null | undefined {
  if (field.hasNested) return field.repeatsKeyAt === undefined ? 'jsonb' : 'json';
  const isInferred = !field.hasProse || dateOrder !== undefined || decimal !== undefined;
  return field.hasStrings && !field.hasOthers && isInferred ? undefined : field.type;
}

async function* csvOf(
  rows: RowSpool<JsonRow | null>,
  fields: JsonField[],
  isHeaded: boolean,
  { signal }: LoadOptions,
): AsyncGenerator<Buffer, void> {
  if (isHeaded) yield Buffer.from(headerRecord(fields.map(({ key }) => key)));
  const recordOf = (row: JsonRow | null): string => {
    if (row === null) return isHeaded ? GAP : '\n';
    if (!Array.isArray(row)) return flawedRecord(row.flaw, row.original, fields.length);
    return valueRecord(
      fields.map(({ hasNested }, index) => {
        const json = row[index] ?? null;
        return json?.[0] === '"' && !(hasNested && isHeaded) ? stringOf(json) : json;
      }),
    );
  };
  for await (const batch of rows.batches(signal)) yield Buffer.from(batch.map(recordOf).join(''));
}

function warn(fields: JsonField[], isHeaded: boolean, file: string, { onWarning, create }: LoadOptions): void {
  const spellings = new Map<string, string>();
  for (const { key, type, hasNested, hasStrings, hasOthers, repeatsKeyAt } of fields) {
    const shown = JSON.stringify(key);
    if (repeatsKeyAt !== undefined)
      onWarning?.({
        message: `an object in ${shown} has a key twice`,
        detail: 'A jsonb column keeps only the last value. With --create the column is json, which keeps both.',
        location: { file, line: repeatsKeyAt },
      });
    if (!isHeaded) continue;
    const twin = spellings.get(looseName(key));
    if (twin !== undefined) onWarning?.({ message: `the keys ${twin} and ${shown} of ${file} are separate fields` });
    if (looseName(key) !== '') spellings.set(looseName(key), shown);
    if (hasNested && hasStrings)
      onWarning?.({ message: `${shown} in ${file} holds nested values too, so its strings keep their JSON quotes` });
    else if (create && !hasNested && hasOthers && type === 'text')
      onWarning?.({ message: `${shown} in ${file} holds values of several types, so its column is text` });
  }
}
