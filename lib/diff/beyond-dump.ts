import type { Snapshot } from '../dump/catalog/snapshot.js';
import type { Entry } from '../dump/model.js';

/* What can differ between two databases, and is in no dump's object model. */

/** Each piece is hashed by itself, so that the server never holds a whole object. */
const LARGE_OBJECT_DIGESTS = `
  SELECT oid, (
    SELECT format('%s bytes, digest %s', size,
      left(encode(sha256(string_agg(sha256(lo_get(oid, start, 262144)), '' ORDER BY start)), 'hex'), 32))
    FROM generate_series(0, size, 262144) start) AS content
  FROM unnest($1::oid[]) oid, lo_lseek64(lo_open(oid, 262144), 0, 2) size`;

const DISABLED_KEYS = `SELECT DISTINCT tgconstraint AS oid FROM pg_trigger WHERE tgisinternal AND tgenabled = 'D'`;

const INVALID_INDEXES = `
  SELECT 'invalid index' AS type, c.oid::regclass::text AS identity, nspname AS schema, relname AS name,
         NULL AS comment, NULL AS "securityLabels"
  FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE NOT indisvalid AND relkind = 'i' AND relpersistence <> 't'`;

/** By OID. */
export async function readContents({ connection }: Snapshot, largeObjects: string[]): Promise<Map<number, string>> {
  const digests = await connection.rows<{ oid: number; content: string }>(LARGE_OBJECT_DIGESTS, [largeObjects]);
  return new Map(digests.map(({ oid, content }) => [oid, content]));
}

/** The OIDs of foreign keys that DISABLE TRIGGER ALL has switched off. */
export async function readDisabledKeys({ connection }: Snapshot): Promise<Set<number>> {
  return new Set((await connection.rows<{ oid: number }>(DISABLED_KEYS)).map(({ oid }) => oid));
}

/** A failed CREATE INDEX CONCURRENTLY leaves one. */
export function readInvalidIndexes({ connection }: Snapshot): Promise<Entry[]> {
  return connection.rows<Entry>(INVALID_INDEXES);
}
