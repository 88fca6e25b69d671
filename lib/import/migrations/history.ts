import { createHash } from 'node:crypto';
import { PgkitError } from '../../errors.js';
import type { Applied, History } from './migration.js';

export const sha256 = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex');

/** What a query of a history gives. */
export interface Row {
  key: string;
  checksum?: string | null;
  failed?: boolean;
}

export function refuseFailed<Each extends Row>(rows: Each[]): Each[] {
  const failed = rows.find((row) => row.failed);
  if (failed)
    throw new PgkitError('refused', `the history says that the migration ${failed.key} failed part of the way`, {
      hint: 'resolve that with the tool that ran it',
    });
  return rows;
}

export const byKey = (rows: Row[]): Applied => new Map(rows.map(({ key, checksum = null }) => [key, checksum]));

/** For a history with a row for each migration, given the query for them. */
export function listing(query: (table: string) => string, values?: unknown[]): Pick<History, 'read' | 'knows'> {
  return {
    read: async (connection, table) => byKey(refuseFailed(await connection.rows<Row>(query(table), values))),
    async knows(connection, table, all) {
      const recorded = byKey(await connection.rows<Row>(query(table), values));
      return all.some(({ key }) => recorded.has(key));
    },
  };
}
