import type { CopyStatement } from '../../sql/copy-statement.js';
import { quoteName, quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { code, doBlock, quietly, report } from '../plpgsql.js';
import { standInIsInstalled } from '../stand-ins.js';

/**
 * TimescaleDB's own bookkeeping.
 * Its chunks, which hold users' rows, are in _timescaledb_internal beside a few of these.
 */
const TIMESCALE_CATALOG = /^_timescaledb_(?:(?:catalog|config|cache)\.|internal\.bgw_)/;

/** These say what was asked of TimescaleDB. The stand-in reads and drops them at the end of an import. */
const READ_TABLES = [
  'hypertable',
  'dimension',
  'compression_settings',
  'hypertable_compression',
  'continuous_agg',
  'bgw_job',
];

const MARK = "'Read at the end of the import'";

export const TIMESCALE_SCHEMAS = ['catalog', 'config', 'cache', 'internal'].map((part) => `_timescaledb_${part}`);

const REPORT_CHANGE = report(
  { feature: 'extension', action: 'changed', kind: '', name: '' },
  { kind: 'change.kind', name: 'change.name', detail: 'change.detail' },
);

export const FINISH_TIMESCALE = doBlock(code`DECLARE change record; BEGIN IF ${standInIsInstalled('timescaledb')} THEN
  FOR change IN SELECT * FROM _timescaledb_internal.finish_import() LOOP ${REPORT_CHANGE} END LOOP;
  END IF; END;`);

export function isTimescaleCatalog(table: readonly string[]): boolean {
  return TIMESCALE_CATALOG.test(table.join('.'));
}

/** The statements that make a table for a COPY block of the catalog. Undefined if its rows are of no use. */
export function placeForCatalogRows({
  table,
  columns,
}: Pick<CopyStatement, 'table' | 'columns'>): string[] | undefined {
  const [schema = '', name = ''] = table;
  if (!columns || !READ_TABLES.includes(name)) return undefined;
  const place = quoteQualifiedName(table);
  const definitions = columns.map((column) => `${quoteName(column)} text`).join();
  const steps = code`CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)};
    COMMENT ON SCHEMA ${quoteName(schema)} IS ${MARK};
    CREATE TABLE IF NOT EXISTS ${place} (${definitions}); COMMENT ON TABLE ${place} IS ${MARK};`;
  return [doBlock(quietly(steps))];
}

/** Leaves out what a dump without COPY writes of the catalog. */
export function catalogRows(draft: Draft): void {
  const { description } = draft;
  const sequence = description.traits.names.restoredSequence;
  if (description.kind === 'insert' && isTimescaleCatalog(description.table)) {
    const values = draft.find('values');
    const rows = draft.tokens.filter(
      ({ depth }, index) => index > values && depth === 0 && draft.at(index, '('),
    ).length;
    draft.skip('extension', { kind: 'catalog table', name: description.table.join('.'), rows });
  } else if (sequence !== undefined && isTimescaleCatalog(sequence)) {
    draft.skip('extension', { detail: "a sequence of timescaledb's own catalog" });
  }
}
