import { quoteLiteral, quoteName, quoteQualifiedName, textArray } from '../sql/quote.js';

import type { Ask, Period } from './past-settings.js';

export interface Relation {
  oid: number;
  name: string;
  kind: string;
  /** One of PostgreSQL's own catalogs, which clients need as they are. */
  isSystem: boolean;
  /** Why a table's past cannot be told; empty if it can. */
  obstacle: string;
  mayRead: boolean;
  isFiltered: boolean;
  /** Whether the caller sees of it just what the owner of the view around it does. */
  looksAlikeToOwner: boolean;
  columns: { name: string; sql: string; isKey: boolean }[];
  view: { definition: string; owner: number | null } | null;
}

const FIELDS = 'pgkit_version.fields';

/** Null for a name that stands for nothing. `owner` is the role whose rights a view would read them with. */
export function lookUpRelations(
  ask: Ask,
  names: string[][],
  period: Period,
  owner: number | null,
): Promise<(Relation | null)[]> {
  const fieldsFor = `CASE WHEN pg_catalog.has_column_privilege(c.oid, attnum, 'SELECT') THEN '${FIELDS}'
    ELSE pg_catalog.format('${period.schema}.deny(%L)', relname) END`;
  return ask(`
    SELECT pg_catalog.json_agg(CASE WHEN c.oid IS NOT NULL THEN pg_catalog.json_build_object(
      'oid', c.oid::pg_catalog.int8, 'name', relname, 'kind', relkind,
      'isSystem', c.oid < 16384 OR relnamespace = '${period.schema}'::pg_catalog.regnamespace,
      'obstacle', ${period.schema}.obstacle(c.oid, ${period.asOf ?? "'infinity'"}),
      'mayRead', pg_catalog.has_any_column_privilege(c.oid, 'SELECT'),
      'isFiltered', pg_catalog.row_security_active(c.oid),
      'looksAlikeToOwner', o.oid IS NULL OR o.rolname = CURRENT_USER OR (
        pg_catalog.has_table_privilege(c.oid, 'SELECT') AND pg_catalog.has_table_privilege(o.oid, c.oid, 'SELECT')
        AND NOT pg_catalog.row_security_active(c.oid)
        AND (NOT relrowsecurity OR o.rolsuper OR o.rolbypassrls
             OR (NOT relforcerowsecurity AND pg_catalog.pg_has_role(o.oid, relowner, 'USAGE')))),
      'columns', ARRAY(
        SELECT pg_catalog.json_build_object(
          'name', attname,
          'sql', ${period.schema}.field_sql(c.oid, attnum, ${fieldsFor}),
          'isKey', EXISTS (SELECT FROM pg_catalog.pg_constraint
                           WHERE conrelid = c.oid AND contype = 'p' AND attnum = ANY (conkey)))
        FROM pg_catalog.pg_attribute
        WHERE attrelid = c.oid AND c.oid >= 16384 AND attnum > 0 AND NOT attisdropped
        ORDER BY attnum),
      'view', CASE WHEN relkind = 'v' AND c.oid >= 16384 THEN pg_catalog.json_build_object(
        'definition', pg_catalog.pg_get_viewdef(c.oid),
        'owner', (SELECT relowner::pg_catalog.int8 WHERE NOT EXISTS (
          SELECT FROM pg_catalog.pg_options_to_table(reloptions)
          WHERE CASE WHEN option_name = 'security_invoker' THEN option_value::boolean END))) END
    ) END ORDER BY place)
    FROM pg_catalog.unnest(${textArray(names.map(quoteQualifiedName))}) WITH ORDINALITY given (name, place)
    LEFT JOIN pg_catalog.pg_class c ON c.oid = pg_catalog.to_regclass(name)
    LEFT JOIN pg_catalog.pg_roles o ON o.oid = ${owner ?? 0}`);
}

/** The query that stands for a table. Unless it `runs` at once, it only has the right columns. */
export function pastRows(
  { oid, columns }: Relation,
  inherits: boolean,
  { schema, asOf, since, showsVersions }: Period,
  runs: boolean,
): string {
  const outputs = columns.map(({ name, sql }) => `${sql} AS ${quoteName(name)}`);
  if (showsVersions) {
    // Seen from then, a version that ended later has not ended.
    outputs.push(
      'began AS pgkit_began',
      `${asOf ? `CASE WHEN ended <= ${asOf} THEN ended END` : 'ended'} AS pgkit_ended`,
    );
  }
  const until = asOf ?? "'infinity'";
  const notNow = 'a statement that was prepared in the past can be run only by an EXECUTE of its own';
  const conditions = [
    `via = ${quoteLiteral(String(oid))}`,
    runs ? [] : `'${notNow}'::pg_catalog.text::boolean`,
    inherits ? [] : 'member = via',
    `began <= ${until}`,
    showsVersions ? [] : `(ended IS NULL OR ended > ${until})`,
    since ? `(began > ${since}${showsVersions ? ` OR (ended > ${since} AND ended <= ${until})` : ''})` : [],
  ];
  // Materialized, it is worked out once for a correlated subquery,
  // and no condition of the query casts a field of another time.
  const versions = `SELECT * FROM ${schema}.versions WHERE ${conditions.flat().join(' AND ')}`;
  return `WITH pgkit_version AS MATERIALIZED (${versions})
    SELECT ${outputs.join(', ')} FROM pgkit_version`;
}
