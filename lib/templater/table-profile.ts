import type { Connection } from '../engine/connection.js';
import type { InsertHead } from '../sql/insert-head.js';
import { quoteQualifiedName } from '../sql/quote.js';
import { readClockDefaults, type ClockUse } from './clock-defaults.js';

/**
 * Which unquoted literals mean the same to a column through COPY as through INSERT. `time` takes none, like `other`,
 * and nor does it take the string 'now': it is a date or time where each statement has a now() of its own.
 */
export type ColumnKind = 'integer' | 'numeric' | 'float' | 'boolean' | 'text' | 'bits' | 'time' | 'other';

export interface ColumnProfile {
  name: string;
  kind: ColumnKind;
  /** The type's name, where `'x'::name` means the same as `'x'`. */
  castName: string | undefined;
  /** Whether COPY treats a value for this column as INSERT does. */
  takesValues: boolean;
  isGenerated: boolean;
  /** INSERT needs OVERRIDING SYSTEM VALUE to give this column a value; COPY never asks. */
  identityAlways: boolean;
  /** Whether COPY treats the absence of a value as INSERT does. */
  takesDefault: boolean;
  /** In place of its default, it has to be given the time of each statement. */
  takesClock: boolean;
  /** The sequences that its default draws from, as qualified names. */
  sequences: string[];
}

export interface TableProfile {
  /** Qualified and quoted. */
  name: string;
  columns: ColumnProfile[];
  /** backslash_quote: whether `\'` is a legal escape. */
  backslashQuote: boolean;
}

const KINDS: Partial<Record<number, ColumnKind>> = {
  16: 'boolean',
  20: 'integer',
  21: 'integer',
  23: 'integer',
  25: 'text',
  700: 'float',
  701: 'float',
  1042: 'text',
  1043: 'text',
  1560: 'bits',
  1562: 'bits',
  1700: 'numeric',
};

/** date, time, timestamp, timestamptz and timetz, their ranges, and the arrays of the first five. */
const TIME_TYPES = [1082, 1083, 1114, 1184, 1266, 3908, 3910, 3912, 1182, 1183, 1115, 1185, 1270];

const FIRST_USER_OID = 16384;

/** Functions written in C or built in are taken not to read the table that is being filled. */
export const callsUserCode = (catalog: string, oid: string): string => `EXISTS (
  SELECT FROM pg_catalog.pg_depend d
  LEFT JOIN pg_catalog.pg_operator o
    ON d.refclassid = 'pg_catalog.pg_operator'::pg_catalog.regclass AND o.oid = d.refobjid
  JOIN pg_catalog.pg_proc p
    ON p.oid = CASE WHEN d.refclassid = 'pg_catalog.pg_proc'::pg_catalog.regclass THEN d.refobjid
                    ELSE o.oprcode::pg_catalog.oid END
  WHERE d.classid = 'pg_catalog.${catalog}'::pg_catalog.regclass AND d.objid = ${oid} AND p.prolang NOT IN (12, 13))`;

/** Built-in functions that read tables or depend on what ran before. */
const STATEFUL_CALL =
  "'(statement_timestamp|current_query|currval|lastval|setval|set_config|_to_xml|ts_stat|ts_rewrite|" +
  "dblink|lo_creat|lo_from_bytea|nextval[(][(])'";

const COLUMNS = `
  SELECT c.oid, n.nspname AS schema, c.relname AS table, a.attnum AS number, a.attname AS name, a.atttypid AS type,
         a.atttypmod <> -1 AS "hasModifier", pg_catalog.format_type(a.atttypid, NULL) AS "typeName",
         a.attidentity = 'a' AS "identityAlways", a.attgenerated <> '' AS generated,
         a.atthasdef OR a.attidentity <> '' AS "hasDefault",
         c.relkind = 'p' OR c.relhasrules OR c.relhastriggers OR c.relchecks > 0 AS "mayHaveHazards",
         pg_catalog.current_setting('backslash_quote') <> 'off' AS "backslashQuote"
  FROM pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  WHERE c.oid = pg_catalog.to_regclass($1) AND c.relkind IN ('r', 'p')
    AND pg_catalog.has_table_privilege(c.oid, 'INSERT') AND NOT pg_catalog.row_security_active(c.oid)
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_get_keywords()
                    WHERE catcode IN ('R', 'T') AND word = ANY ($2::pg_catalog.text[]))
  ORDER BY a.attnum`;

/** Anything on the table or its partitions that can tell many INSERTs from one COPY. */
const HAZARDS = `
  WITH tree AS (SELECT $1::pg_catalog.oid AS oid
                UNION SELECT relid FROM pg_catalog.pg_partition_tree($1::pg_catalog.oid))
  SELECT FROM tree JOIN pg_catalog.pg_class c ON c.oid = tree.oid
  WHERE c.relkind NOT IN ('r', 'p')
     -- COPY fires no rules.
     OR EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid AND ev_type = '3' AND ev_enabled <> 'D')
     -- It fires statement triggers once, and row triggers with other rows in view.
     -- The tsvector ones see their row only.
     OR EXISTS (SELECT FROM pg_catalog.pg_trigger
                WHERE tgrelid = c.oid AND tgtype & 4 <> 0 AND tgenabled <> 'D' AND NOT tgisinternal
                  AND NOT (tgfoid IN (3752, 3753) AND tgqual IS NULL))
     -- It checks keys at the end, when a row may refer to a later one.
     OR EXISTS (SELECT FROM pg_catalog.pg_constraint k WHERE k.conrelid = c.oid AND (
          k.contype = 'f' AND (k.confrelid IN (SELECT oid FROM tree)
                               OR k.confrelid = pg_catalog.pg_partition_root(c.oid))
          OR k.contype = 'c' AND (pg_catalog.pg_get_constraintdef(k.oid) ~ (${STATEFUL_CALL} || '|nextval')
                                  OR ${callsUserCode('pg_constraint', 'k.oid')})))`;

/** Each type with the domains under it resolved. A check in a nested domain is hard to trace, so any at all counts. */
const USER_TYPES = `
  WITH RECURSIVE chain AS (
    SELECT oid AS type, oid AS base FROM pg_catalog.pg_type WHERE oid = ANY ($1::pg_catalog.oid[])
    UNION ALL
    SELECT type, t.typbasetype FROM chain JOIN pg_catalog.pg_type t ON t.oid = base AND t.typtype = 'd')
  SELECT type, base, type <> base AS "isDomain",
         t.typtype <> 'e' AND EXISTS (
           SELECT FROM pg_catalog.pg_constraint k
           WHERE k.contypid > 0 AND k.oid >= ${FIRST_USER_OID} AND k.contype = 'c'
             AND (pg_catalog.pg_get_constraintdef(k.oid) ~ ${STATEFUL_CALL}
                  OR ${callsUserCode('pg_constraint', 'k.oid')})) AS "runsUserCode"
  FROM chain JOIN pg_catalog.pg_type t ON t.oid = base AND t.typtype <> 'd'`;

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
           AND NOT (SELECT relispartition FROM pg_catalog.pg_class WHERE oid = $1) AS safe
  FROM drawn JOIN pg_catalog.pg_sequence s ON s.seqrelid = sequence
  JOIN pg_catalog.pg_class c ON c.oid = sequence JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  UNION ALL
  SELECT f.adnum, NULL,
         pg_catalog.pg_get_expr(f.adbin, f.adrelid) !~ ${STATEFUL_CALL} AND NOT ${callsUserCode('pg_attrdef', 'f.oid')}
  FROM pg_catalog.pg_attrdef f WHERE f.adrelid = $1`;

interface ColumnRow {
  oid: number;
  schema: string;
  table: string;
  number: number;
  name: string;
  type: number;
  typeName: string;
  hasModifier: boolean;
  identityAlways: boolean;
  generated: boolean;
  hasDefault: boolean;
  mayHaveHazards: boolean;
  backslashQuote: boolean;
}

interface TypeRow {
  type: number;
  base: number;
  isDomain: boolean;
  runsUserCode: boolean;
}

interface DefaultRow {
  number: number;
  sequence: string | null;
  safe: boolean;
}

/** Undefined when COPY into this table could differ from INSERTs whatever the values. Plain tables cost one query. */
export async function readTableProfile(
  connection: Connection,
  { table, bareNames }: Pick<InsertHead, 'table' | 'bareNames'>,
  { examinesDefaults, commitsEachStatement }: { examinesDefaults: boolean; commitsEachStatement: boolean },
): Promise<TableProfile | undefined> {
  const rows = await connection.rows<ColumnRow>(COLUMNS, [quoteQualifiedName(table), bareNames]);
  const [first] = rows;
  if (!first || (first.mayHaveHazards && (await connection.rows(HAZARDS, [first.oid])).length > 0)) return undefined;
  const userTypes = rows.map(({ type }) => type).filter((type) => type >= FIRST_USER_OID);
  const types = userTypes.length > 0 ? await connection.rows<TypeRow>(USER_TYPES, [userTypes]) : [];
  if (types.some(({ runsUserCode }) => runsUserCode)) return undefined;
  const defaults = examinesDefaults
    ? await connection.rows<DefaultRow>(DEFAULTS, [first.oid])
    : rows.filter(({ hasDefault }) => hasDefault).map(({ number }) => ({ number, sequence: null, safe: false }));
  const clocks = examinesDefaults && commitsEachStatement ? await readClockDefaults(connection, first.oid) : undefined;
  const columns = rows.map((row) =>
    profileColumn(
      row,
      types.find(({ type }) => type === row.type),
      defaults.filter(({ number }) => number === row.number),
      { commitsEachStatement, clock: clocks?.get(row.number) },
    ),
  );
  return { name: quoteQualifiedName([first.schema, first.table]), columns, backslashQuote: first.backslashQuote };
}

const INTERVAL_ARRAY = 1187;

function profileColumn(
  row: ColumnRow,
  userType: TypeRow | undefined,
  defaults: DefaultRow[],
  { commitsEachStatement, clock }: { commitsEachStatement: boolean; clock: ClockUse | undefined },
): ColumnProfile {
  const base = userType?.base ?? row.type;
  // COPY hands a type's input function the modifier; INSERT applies it afterwards. '{1}' as interval year[] shows the
  // difference.
  const modifierMatters = base === INTERVAL_ARRAY && (row.hasModifier || userType !== undefined);
  // Without a length, these two names mean a length of one.
  const plainName = /^[a-z_][a-z0-9_.]*(?:\[\])?$/.test(row.typeName) && !/^(?:bit|character)\b/.test(row.typeName);
  return {
    name: row.name,
    kind: commitsEachStatement && TIME_TYPES.includes(base) ? 'time' : (KINDS[base] ?? 'other'),
    castName: plainName && !row.hasModifier && !userType?.isDomain ? row.typeName : undefined,
    takesValues: !row.generated && !modifierMatters,
    isGenerated: row.generated,
    identityAlways: row.identityAlways,
    // COPY leaves an absent domain column NULL without checking the domain.
    takesDefault: defaults.every(({ safe }) => safe) && (row.hasDefault || !userType?.isDomain) && clock !== 'other',
    takesClock: clock === 'plain',
    sequences: defaults.flatMap(({ sequence }) => sequence ?? []),
  };
}
