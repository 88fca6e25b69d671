import { PgkitError } from '../../errors.js';
import type { CsvFile } from '../csv-file.js';
import { newColumnNames } from '../field-mapping.js';
import type { Layout } from '../layout.js';
import type { LoadOptions } from '../load-types.js';
import type { Field } from '../row-encoder.js';
import { isNumberType, widerType } from './wider-type.js';

function ownType({ converted }: CsvFile, { skipped }: Layout, field: number): string | null | undefined {
  return (converted?.typedAfter?.[field] ?? 0) > skipped ? undefined : converted?.types?.[field];
}

/** Real numbers have a decimal point, whatever `--decimal` says of those that are written as text. */
export function fixConventions(file: CsvFile, layout: Layout, fields: readonly Field[], options: LoadOptions): void {
  for (const [index, field] of fields.entries()) {
    if (field.kind !== 'integer' && field.kind !== 'decimal') continue;
    const isMixed = !isNumberType(ownType(file, layout, index) ?? '');
    if (isMixed && !file.converted?.hasFractions?.[index]) continue;
    if (isMixed && options.decimal === 'comma')
      throw new PgkitError('input', `column "${field.column ?? ''}" of ${file.name} mixes real numbers with text`, {
        hint: 'make them all numbers or all text, since --decimal comma would misread the real ones',
      });
    field.convention = 'point';
  }
}

/** By new column: the type that fits all files, unless one of them leaves it to be inferred. */
export function ownTypesOf(inputs: [CsvFile, Layout][], options: LoadOptions): Map<string, string> {
  const types = new Map<string, string>();
  const inferred = new Set<string>();
  for (const [file, layout] of inputs) {
    for (const [field, name] of newColumnNames(layout, options).entries()) {
      const type = ownType(file, layout, field);
      if (name === null || type === null) continue;
      if (type === undefined) inferred.add(name);
      else types.set(name, widerType(types.get(name), type));
    }
  }
  return new Map([...types].filter(([name]) => !inferred.has(name)));
}
