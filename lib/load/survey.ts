import type { CsvFile } from './csv-file.js';
import { Evidence } from './evidence.js';
import type { Layout } from './layout.js';
import type { LoadOptions } from './load-types.js';
import { RecordScanner } from './record-scanner.js';
import type { RowEncoder } from './row-encoder.js';
import { readValue, splitCurrency, type Reading } from './spellings.js';

const [COMMA, SEMICOLON] = [0x2c, 0x3b];

/**
 * Reads a whole file for the evidence on each field.
 * `read` says what a value could mean, where the field's own kind is not to.
 */
export async function survey(
  file: CsvFile,
  layout: Layout,
  encoder: RowEncoder,
  read?: (field: number, text: string, line: number) => Reading,
): Promise<Evidence[]> {
  const { fields } = encoder;
  const evidence = fields.map(() => new Evidence());
  const examined = [...fields.entries()].filter(
    ([, { column, kind, convention }]) =>
      column !== undefined &&
      (read !== undefined || (convention === undefined && ['integer', 'decimal', 'date'].includes(kind))),
  );
  const scanner = new RecordScanner(layout.dialect);
  const batches = file.records(scanner, layout.skipped, (bytes, _start, _end, line) => {
    if (!encoder.hasRightWidth(scanner)) return;
    for (const [index, { kind }] of examined) {
      if (index >= scanner.count) break;
      const value = scanner.value(bytes, index);
      const text = encoder.isNull(scanner, index, value) ? '' : value.toString().trim();
      if (text !== '')
        evidence[index]?.note(
          read ? read(index, text, line) : readValue(kind, kind === 'date' ? text : splitCurrency(text).number),
          text,
          line,
        );
    }
  });
  while (!(await batches.next()).done);
  return evidence;
}

/** Gives each field that has none the convention that its evidence shows. Throws where that is unclear. */
export function settleConventions(
  file: CsvFile,
  layout: Layout,
  { fields }: RowEncoder,
  evidence: Evidence[],
  { onWarning }: LoadOptions,
): void {
  const suspectsCommas = layout.dialect.delimiter === SEMICOLON || evidence.some(({ shown }) => shown === 'comma');
  const shown = new Set(evidence.flatMap((each) => each.shown ?? []));
  const habits = { suspectsCommas, isCommaParted: layout.dialect.delimiter === COMMA && !file.converted, shown };
  for (const [index, field] of fields.entries()) {
    if (field.column === undefined || field.kind === 'plain' || field.convention) continue;
    field.convention = evidence[index]?.settle(file.name, field.column, habits);
    const isBorneOut = field.convention === 'comma' && layout.dialect.delimiter === SEMICOLON;
    const doubt = field.convention && !isBorneOut && evidence[index]?.doubt(file.name, field.column, field.convention);
    if (doubt) onWarning?.(doubt);
  }
}
