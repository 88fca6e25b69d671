import type { Connection } from '../engine/connection.js';
import { PgkitError } from '../errors.js';
import { quoteQualifiedName } from '../sql/quote.js';
import { TokenCursor } from '../sql/token-cursor.js';
import type { ValueKind } from './spellings.js';

export interface TableColumn {
  name: string;
  kind: ValueKind;
  /** The OID of its type or, for a domain, of the type below. */
  baseType: number;
  /** As in pg_attribute: the precision and scale, for example. */
  modifier: number;
  isGenerated: boolean;
  isKey: boolean;
  /** The sequence behind its default or identity, if the caller owns it. */
  sequence: { name: string; increment: string } | null;
}

export interface TargetTable {
  name: string;
  columns: TableColumn[];
  /** COPY cannot write to a view, or past rules or row-level security. */
  needsInsert: boolean;
  isPartitioned: boolean;
}

const TABLE = `
  SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name,
         c.relkind = 'v' OR c.relhasrules OR pg_catalog.row_security_active(c.oid) AS "needsInsert",
         c.relkind = 'p' AS "isPartitioned"
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.oid = coalesce(pg_catalog.to_regclass($1), pg_catalog.to_regclass($2)) AND c.relkind IN ('r', 'p', 'f', 'v')`;

const COLUMNS = `
  SELECT a.attname AS name, b.oid AS "baseType", a.attgenerated <> '' AS "isGenerated",
         greatest(a.atttypmod, t.typtypmod) AS modifier,
         CASE WHEN b.oid IN (20, 21, 23) THEN 'integer'
              WHEN b.oid IN (700, 701, 790, 1700) THEN 'decimal'
              WHEN b.oid IN (1082, 1114, 1184) THEN 'date'
              WHEN b.oid = 16 THEN 'boolean'
              WHEN b.typcategory = 'A' THEN CASE WHEN b.typelem IN (114, 3802) THEN 'json-array' ELSE 'array' END
              WHEN b.typcategory IN ('D', 'G', 'I', 'R', 'T') OR b.oid = 2950 THEN 'trimmed'
              ELSE 'plain' END AS kind,
         EXISTS (SELECT FROM pg_catalog.pg_constraint
                 WHERE conrelid = a.attrelid AND contype = 'p' AND a.attnum = ANY (conkey)) AS "isKey",
         (SELECT pg_catalog.json_build_object('name', s.oid::pg_catalog.regclass::text, 'increment', seqincrement::text)
          FROM pg_catalog.pg_sequence JOIN pg_catalog.pg_class s ON s.oid = seqrelid
          WHERE pg_catalog.pg_has_role(s.relowner, 'USAGE') AND s.oid IN (
            SELECT objid
            FROM pg_catalog.pg_depend
            WHERE (classid, refclassid, refobjid, refobjsubid, deptype)
                = (s.tableoid, s.tableoid, a.attrelid, a.attnum, 'i')
            UNION ALL
            SELECT refobjid
            FROM pg_catalog.pg_attrdef f JOIN pg_catalog.pg_depend ON (classid, objid) = (f.tableoid, f.oid)
            WHERE (adrelid, adnum) = (a.attrelid, a.attnum))
          LIMIT 1) AS sequence
  FROM pg_catalog.pg_attribute a JOIN pg_catalog.pg_type t ON t.oid = a.atttypid
  JOIN pg_catalog.pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid)
  WHERE a.attrelid = $1 AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

/** A name as SQL reads it; one that is no SQL name is taken as it is. */
export function parseTableName(given: string): string[] {
  const cursor = new TokenCursor({ bytes: Buffer.from(given), standardStrings: true });
  const parts = cursor.qualifiedName();
  return parts.length > 0 && parts.length <= 2 && cursor.offset === Buffer.byteLength(given) ? parts : [given];
}

/** A name with capitals also finds the table that is spelt so, which spares a shell's worth of quotes. */
export async function findTable(connection: Connection, given: string): Promise<TargetTable | undefined> {
  const literally = given.split('.').length === 2 && !given.includes('"') ? given.split('.') : [given];
  const [table] = await connection.rows<Omit<TargetTable, 'columns'> & { oid: number }>(
    TABLE,
    [parseTableName(given), literally].map(quoteQualifiedName),
  );
  return table && { ...table, columns: await connection.rows<TableColumn>(COLUMNS, [table.oid]) };
}

export function noSuchTable(name: string): PgkitError {
  return new PgkitError('input', `there is no table ${name}`, {
    hint: 'pass --create to make it from the file, or name another with --table',
  });
}

/**
 * Gives sequences new storage, so that what is drawn from them or set is rolled back with the transaction or savepoint.
 */
export function pinSequences(columns: readonly TableColumn[]): string[] {
  return columns.flatMap(({ sequence }) =>
    sequence ? `ALTER SEQUENCE ${sequence.name} INCREMENT BY ${sequence.increment}` : [],
  );
}
