import { crc32 } from 'node:zlib';
import { byKey, refuseFailed, type Row } from '../../history.js';
import type { History, Migration } from '../../migration.js';
import { compareVersions } from '../../versions.js';

export const TABLE = 'flyway_schema_history';

/** What the history says of a migration, beside its checksum. */
export interface Entry {
  /** Undefined for a repeatable one. */
  version: string | undefined;
  description: string;
  /** Its path within its location. */
  script: string;
  isBaseline: boolean;
}

interface HistoryRow extends Row {
  version: string | null;
  type: string;
}

export function keyOf({ version, description }: Pick<Entry, 'version' | 'description'>): string {
  if (version === undefined) return description;
  const parts = version.split('.').map((part) => String(BigInt(part)));
  while (parts.length > 1 && parts.at(-1) === '0') parts.pop();
  return parts.join('.');
}

function checksum(bytes: Buffer): string {
  // The CRC-32 of its lines without their ends, as a signed number.
  return String(crc32(bytes.toString().replace(/^\ufeff|[\r\n]/g, '')) | 0);
}

/** A later row may take an earlier one back: `repair` writes DELETE, and `undo` writes UNDO_SQL. */
function standing(rows: HistoryRow[]): HistoryRow[] {
  const latest = new Map<string, HistoryRow>();
  for (const row of rows) {
    const key = keyOf({ version: row.version ?? undefined, description: row.key });
    if (!row.failed && (row.type === 'DELETE' || row.type.startsWith('UNDO_'))) latest.delete(key);
    else latest.set(key, { ...row, key });
  }
  return [...latest.values()];
}

export const schemaHistory = (entries: ReadonlyMap<Migration, Entry>): History => ({
  table: TABLE,
  create: (table) => `CREATE TABLE ${table} (installed_rank integer CONSTRAINT flyway_schema_history_pk PRIMARY KEY,
    version varchar(50), description varchar(200) NOT NULL, type varchar(20) NOT NULL, script varchar(1000) NOT NULL,
    checksum integer, installed_by varchar(100) NOT NULL, installed_on timestamp NOT NULL DEFAULT now(),
    execution_time integer NOT NULL, success boolean NOT NULL);
    CREATE INDEX flyway_schema_history_s_idx ON ${table} (success)`,
  checksum,
  async read(connection, table, all) {
    const rows = await connection.rows<HistoryRow>(`
      SELECT version, description AS key, type, checksum::text, NOT success AS failed
      FROM ${table} WHERE type <> 'SCHEMA' ORDER BY installed_rank`);
    const applied = refuseFailed(standing(rows));
    const baselines = all.filter((migration) => entries.get(migration)?.isBaseline);
    // Only an empty database starts from a baseline script, the latest.
    const opening = applied.length === 0 ? baselines.at(-1) : undefined;
    const start = opening ? entries.get(opening)?.version : applied.find(({ type }) => type.endsWith('BASELINE'))?.key;
    const isCovered = (migration: Migration): boolean => {
      const { version, isBaseline = false } = entries.get(migration) ?? {};
      if (isBaseline) return migration !== opening;
      return version !== undefined && start !== undefined && compareVersions(version, start) <= 0;
    };
    return byKey([...applied, ...all.filter(isCovered).map(({ key }) => ({ key }))]);
  },
  // Every application has a version 1, and many call it init.
  async knows(connection, table, all) {
    const checksums = all.map(({ bytes }) => checksum(bytes));
    return (await connection.rows(`SELECT FROM ${table} WHERE checksum = ANY ($1)`, [checksums])).length > 0;
  },
  record(connection, table, migration, sum) {
    const { version, description, script, isBaseline } = entries.get(migration) as Entry;
    return connection.rows(
      `INSERT INTO ${table}
         (installed_rank, version, description, type, script, checksum, installed_by, execution_time, success)
       SELECT coalesce(max(installed_rank), 0) + 1, $1, $2, $3, $4, $5, current_user, 0, true FROM ${table}`,
      [version, description, isBaseline ? 'SQL_BASELINE' : 'SQL', script, sum],
    );
  },
});
