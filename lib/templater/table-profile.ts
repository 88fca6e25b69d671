import type { Connection } from '../engine/connection.js';
import type { InsertHead } from '../sql/insert-head.js';
import { quoteQualifiedName } from '../sql/quote.js';
import { readClockDefaults, type ClockUse } from './clock-defaults.js';
import { columnTypeOf, TYPE_FACTS, type ColumnType, type TypeFacts } from './column-types.js';
import { callsUserCode, DOMAINS_RUN_USER_CODE, STATEFUL_CALL } from './known-code.js';
import { NO_TIES, readTies, type TableTies } from './table-hazards.js';

export interface ColumnProfile extends ColumnType {
  name: string;
  isDomain: boolean;
  isGenerated: boolean;
  /** INSERT needs OVERRIDING SYSTEM VALUE to give this column a value; COPY never asks. */
  identityAlways: boolean;
  hasDefault: boolean;
  /** Whether COPY treats the absence of a value as INSERT does. */
  takesDefault: boolean;
  /** In place of its default, it has to be given the time of each statement. */
  takesClock: boolean;
  /** Its default shows in which order rows were made, as the running clock does. */
  isOrdered: boolean;
  /** The sequences that its default draws from, as qualified names. */
  sequences: string[];
}

export interface TableProfile extends TableTies {
  oid: number;
  /** The table itself, or the top of its tree of partitions. */
  root: number;
  /** Qualified and quoted. */
  name: string;
  columns: ColumnProfile[];
  /** backslash_quote: whether `\'` is a legal escape. */
  backslashQuote: boolean;
  /** Each statement has a now() of its own. */
  commitsEachStatement: boolean;
}

const FIRST_USER_OID = 16384;

const COLUMNS = `
  SELECT c.oid, n.nspname AS schema, c.relname AS table, a.attnum AS number, a.attname AS name, a.atttypid AS type,
         coalesce(pg_catalog.pg_partition_root(c.oid), c.oid)::pg_catalog.oid AS root,
         a.atttypmod <> -1 AS "hasModifier", ${TYPE_FACTS.columns},
         a.attidentity = 'a' AS "identityAlways", a.attgenerated <> '' AS generated,
         a.atthasdef OR a.attidentity <> '' AS "hasDefault", t.typdefault IS NOT NULL AS "typeHasDefault",
         a.attcollation < ${FIRST_USER_OID} AS "comparesBytes",
         c.relkind = 'p' OR c.relhasrules OR c.relhastriggers OR c.relchecks > 0 AS "mayHaveHazards",
         pg_catalog.current_setting('array_nulls') = 'on' AS "arrayNulls",
         pg_catalog.current_setting('backslash_quote') <> 'off' AS "backslashQuote"
  FROM pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  JOIN pg_catalog.pg_type t ON t.oid = a.atttypid ${TYPE_FACTS.joins}
  WHERE c.oid = pg_catalog.to_regclass($1) AND c.relkind IN ('r', 'p')
    AND pg_catalog.has_table_privilege(c.oid, 'INSERT') AND NOT pg_catalog.row_security_active(c.oid)
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_get_keywords()
                    WHERE catcode IN ('R', 'T') AND word = ANY ($2::pg_catalog.text[]))
  ORDER BY a.attnum`;

/** Each type with the domains under it resolved. */
const USER_TYPES = `
  WITH RECURSIVE chain AS (
    SELECT oid AS type, oid AS base FROM pg_catalog.pg_type WHERE oid = ANY ($1::pg_catalog.oid[])
    UNION ALL
    SELECT type, t.typbasetype FROM chain JOIN pg_catalog.pg_type t ON t.oid = base AND t.typtype = 'd')
  SELECT type, type <> base AS "isDomain", ${TYPE_FACTS.columns},
         t.typtype <> 'e' AND ${DOMAINS_RUN_USER_CODE} AS "runsUserCode"
  FROM chain JOIN pg_catalog.pg_type t ON t.oid = base AND t.typtype <> 'd' ${TYPE_FACTS.joins}`;

/**
 * A failed COPY is run again as INSERTs, so each sequence that it may have advanced must be one that can be wound back.
 */
const DEFAULTS = `
  WITH drawn AS (
    SELECT f.adnum AS number, d.refobjid AS sequence FROM pg_catalog.pg_attrdef f
    JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_attrdef'::pg_catalog.regclass AND d.objid = f.oid
    WHERE f.adrelid = $1 AND d.refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass
    UNION ALL
    SELECT refobjsubid, objid FROM pg_catalog.pg_depend
    WHERE refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass AND classid = refclassid AND deptype = 'i'
      AND refobjid = coalesce(pg_catalog.pg_partition_root($1), $1))
  SELECT number, pg_catalog.format('%I.%I', n.nspname, c.relname) AS sequence,
         s.seqcache = 1 AND pg_catalog.pg_has_role(c.relowner, 'USAGE')
           AND pg_catalog.has_schema_privilege(n.oid, 'USAGE')
           AND pg_catalog.has_table_privilege(c.oid, 'SELECT') AND pg_catalog.has_table_privilege(c.oid, 'UPDATE')
           AND NOT (SELECT relispartition FROM pg_catalog.pg_class WHERE oid = $1) AS safe,
         false AS "isOrdered"
  FROM drawn JOIN pg_catalog.pg_sequence s ON s.seqrelid = sequence
  JOIN pg_catalog.pg_class c ON c.oid = sequence JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  UNION ALL
  SELECT f.adnum, NULL,
         pg_catalog.pg_get_expr(f.adbin, f.adrelid) !~ ${STATEFUL_CALL} AND NOT ${callsUserCode('pg_attrdef', 'f.oid')},
         pg_catalog.pg_get_expr(f.adbin, f.adrelid) ~ 'clock_timestamp|timeofday|uuidv7|uuid_generate_v1|[[:<:]]random'
  FROM pg_catalog.pg_attrdef f WHERE f.adrelid = $1`;

interface ColumnRow extends TypeFacts {
  oid: number;
  root: number;
  schema: string;
  table: string;
  number: number;
  name: string;
  type: number;
  hasModifier: boolean;
  identityAlways: boolean;
  generated: boolean;
  hasDefault: boolean;
  typeHasDefault: boolean;
  comparesBytes: boolean;
  mayHaveHazards: boolean;
  arrayNulls: boolean;
  backslashQuote: boolean;
}

interface TypeRow extends TypeFacts {
  type: number;
  isDomain: boolean;
  runsUserCode: boolean;
}

interface DefaultRow {
  number: number;
  sequence: string | null;
  safe: boolean;
  isOrdered?: boolean;
}

/** Undefined when COPY into this table could differ from INSERTs whatever the values. Plain tables cost one query. */
export async function readTableProfile(
  connection: Connection,
  { table, bareNames }: Pick<InsertHead, 'table' | 'bareNames'>,
  { examinesDefaults, commitsEachStatement }: { examinesDefaults: boolean; commitsEachStatement: boolean },
): Promise<TableProfile | undefined> {
  const rows = await connection.rows<ColumnRow>(COLUMNS, [quoteQualifiedName(table), bareNames]);
  const [first] = rows;
  if (!first) return undefined;
  const { oid, root, backslashQuote } = first;
  const ties = first.mayHaveHazards ? await readTies(connection, oid, commitsEachStatement) : NO_TIES;
  if (!ties) return undefined;
  const userTypes = rows.map(({ type }) => type).filter((type) => type >= FIRST_USER_OID);
  const types = userTypes.length > 0 ? await connection.rows<TypeRow>(USER_TYPES, [userTypes]) : [];
  if (types.some(({ runsUserCode }) => runsUserCode)) return undefined;
  const defaults = examinesDefaults
    ? await connection.rows<DefaultRow>(DEFAULTS, [oid])
    : rows.filter(({ hasDefault }) => hasDefault).map(({ number }) => ({ number, sequence: null, safe: false }));
  const clocks = examinesDefaults && commitsEachStatement ? await readClockDefaults(connection, oid) : undefined;
  const columns = rows.map((row) =>
    profileColumn(
      row,
      types.find(({ type }) => type === row.type),
      defaults.filter(({ number }) => number === row.number),
      { commitsEachStatement, clock: clocks?.get(row.number) },
    ),
  );
  const name = quoteQualifiedName([first.schema, first.table]);
  return { ...ties, oid, root, name, columns, backslashQuote, commitsEachStatement };
}

function profileColumn(
  row: ColumnRow,
  userType: TypeRow | undefined,
  defaults: DefaultRow[],
  { commitsEachStatement, clock }: { commitsEachStatement: boolean; clock: ClockUse | undefined },
): ColumnProfile {
  const isDomain = userType?.isDomain ?? false;
  const type = columnTypeOf(userType ?? row, row.hasModifier || isDomain, commitsEachStatement);
  return {
    ...type,
    // Without array_nulls, the text of an array cannot hold a NULL.
    element: row.arrayNulls ? type.element : undefined,
    keyForm: row.comparesBytes ? type.keyForm : undefined,
    name: row.name,
    isDomain,
    isGenerated: row.generated,
    identityAlways: row.identityAlways,
    hasDefault: row.hasDefault || row.typeHasDefault,
    // COPY leaves an absent domain column NULL without checking the domain.
    takesDefault: defaults.every(({ safe }) => safe) && (row.hasDefault || !isDomain) && clock !== 'other',
    takesClock: clock === 'plain',
    isOrdered: defaults.some(({ isOrdered }) => isOrdered),
    sequences: defaults.flatMap(({ sequence }) => sequence ?? []),
  };
}
