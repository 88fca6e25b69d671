import type { Adaptation } from '../../compat/compat-types.js';
import type { Compat } from '../../compat/compat.js';
import { rejection } from '../../compat/draft.js';
import { nodeOf, optionValue, parseStatement } from '../../compat/parse-tree.js';
import { PLATFORM_SCHEMAS } from '../../compat/platform-parts.js';
import { STAND_INS } from '../../compat/stand-ins.js';
import type { Connection } from '../../engine/connection.js';
import type { PgkitError } from '../../errors.js';
import { isWithOids, type CopyStatement } from '../../sql/copy-statement.js';
import { quoteName, quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { tentatively } from '../../templater/tentatively.js';
import { FieldFilter, type CopyDialect } from './field-filter.js';

export interface TableColumn {
  name: string;
  generated: boolean;
}

/** A COPY to run in place of one whose data has fields that the table cannot take. */
export interface NarrowedCopy {
  sql: string;
  newFilter(): FieldFilter;
  adaptations: Adaptation[];
}

export async function columnsOf(connection: Connection, table: string[]): Promise<TableColumn[]> {
  const query = `SELECT attname AS name, attgenerated <> '' AS generated FROM pg_catalog.pg_attribute
    WHERE attrelid = pg_catalog.to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;
  return (await tentatively(connection, () => connection.rows<TableColumn>(query, [quoteQualifiedName(table)]))) ?? [];
}

/**
 * For a COPY that has failed over a generated column or WITH OIDS. Gives the error to report if the preset rejects
 * that.
 */
export async function narrowCopy(
  connection: Connection,
  { preset }: Compat,
  statement: Statement,
  copy: CopyStatement,
  error: PgkitError,
): Promise<NarrowedCopy | PgkitError | undefined> {
  const options = statement.bytes.toString('utf8', copy.optionsStart);
  const hasOids = isWithOids(statement, copy);
  const mayHaveGenerated =
    hasSqlState(error, SqlState.invalidColumnReference) ||
    (hasSqlState(error, SqlState.badCopyFileFormat) && !copy.columns);
  const feature = hasOids ? 'oids' : 'generated-column';
  if (!(hasOids || mayHaveGenerated) || preset.actions[feature] === 'run') return undefined;

  const columns = await columnsOf(connection, copy.table);
  const given = copy.columns ?? columns.map(({ name }) => name);
  const generated = given.filter((name) => columns.some((column) => column.name === name && column.generated));
  if ((!hasOids && generated.length === 0) || generated.length === given.length) return undefined;
  if (preset.actions[feature] === 'reject') return rejection(feature, 'this COPY', preset);
  const dialect = hasOids ? { delimiter: 9 } : await dialectOf(statement);
  if (!dialect) return undefined;

  const dropped = new Set([
    ...(hasOids ? [0] : []),
    ...generated.map((name) => given.indexOf(name) + (hasOids ? 1 : 0)),
  ]);
  const kept = given.filter((name) => !generated.includes(name)).map(quoteName);
  const table = copy.table.join('.');
  return {
    sql: `COPY ${quoteQualifiedName(copy.table)} (${kept.join(', ')}) FROM STDIN${hasOids ? '' : options}`,
    newFilter: () => new FieldFilter(dropped, dialect),
    adaptations: hasOids
      ? [{ feature, action: 'skipped', kind: 'column', name: `${table}.oid`, detail: 'rows no longer have OIDs' }]
      : generated.map((name) => ({
          feature,
          action: 'changed',
          kind: 'column',
          name: `${table}.${name}`,
          detail: 'it is generated, so its values were computed and not loaded',
        })),
  };
}

async function dialectOf(statement: Statement): Promise<CopyDialect | undefined> {
  const options = nodeOf(await parseStatement(statement, []), 'CopyStmt')?.options;
  const format = optionValue(options, 'format') ?? 'text';
  const character = (name: string, fallback: number): number => optionValue(options, name)?.charCodeAt(0) ?? fallback;
  if (format === 'text') return { delimiter: character('delimiter', 9) };
  const quote = character('quote', 0x22);
  return format === 'csv'
    ? { delimiter: character('delimiter', 0x2c), csv: { quote, escape: character('escape', quote) } }
    : undefined;
}

/** Whether a table that is missing would have come with a platform or an extension that is only stood in for. */
export function ownerOfMissingTable({ preset, memory }: Compat, table: string[]): 'platform' | 'extension' | undefined {
  if (table.length < 2) return undefined;
  if (preset.actions.platform === 'repair' && PLATFORM_SCHEMAS.includes(table[0] ?? '')) return 'platform';
  const isTheirs = [...memory.absentExtensions].some(
    ([name, schema]) =>
      STAND_INS.get(name)?.names.test(table.join('.')) ?? (schema !== 'public' && schema === table[0]),
  );
  return isTheirs && preset.actions.extension === 'repair' ? 'extension' : undefined;
}
