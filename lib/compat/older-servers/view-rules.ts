import { quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { nodeOf } from '../parse-tree.js';
import { code, literal, report } from '../plpgsql.js';
import { repairsSince, replaced } from './releases.js';
import { editOf } from './token-ranges.js';

/*
 * The queries below give statements as text, for the table in the variable `former`. They are read before any of them
 * runs, while the table still has the name that the view will take.
 */

const COLUMNS = code`pg_catalog.pg_attribute WHERE attrelid = former.oid AND attnum > 0 AND NOT attisdropped`;

/** Those that take or return the table's rows. One with privileges of its own is left, and keeps the table. */
const FUNCTIONS = code`pg_catalog.pg_proc p WHERE proacl IS NULL AND prokind = 'f' AND p.oid IN (
  SELECT objid FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_type t ON refclassid = t.tableoid
  WHERE classid = p.tableoid AND t.oid = former.reltype AND refobjid IN (t.oid, t.typarray))`;

const STAND_ASIDE = code`ARRAY(SELECT 'DROP FUNCTION ' || p.oid::pg_catalog.regprocedure FROM ${FUNCTIONS})
  || pg_catalog.format('ALTER TABLE %s RENAME TO pgkit_former_table', former.name)`;

/** A view of nulls, against which the server then checks the rule's columns. */
const PLACEHOLDER = code`ARRAY[
  pg_catalog.format('CREATE VIEW %s AS SELECT %s', former.name, (
    SELECT pg_catalog.string_agg(pg_catalog.format('NULL::%s %s AS %I', pg_catalog.format_type(atttypid, atttypmod),
      'COLLATE ' || nullif(attcollation, 0)::pg_catalog.regcollation, attname), ', ' ORDER BY attnum)
    FROM ${COLUMNS})),
  pg_catalog.format('ALTER VIEW %s OWNER TO %s', former.name, former.relowner::pg_catalog.regrole),
  pg_catalog.format('COMMENT ON VIEW %s IS %L', former.name, pg_catalog.obj_description(former.oid, 'pg_class'))]
  || ARRAY(SELECT pg_catalog.format('COMMENT ON COLUMN %s.%I IS %L', former.name, attname,
                                    pg_catalog.col_description(attrelid, attnum)) FROM ${COLUMNS})
  || ARRAY(SELECT pg_catalog.format('ALTER VIEW %s ALTER %I SET DEFAULT %s', former.name, attname,
                                    pg_catalog.pg_get_expr(adbin, adrelid))
           FROM pg_catalog.pg_attrdef, ${COLUMNS} AND adrelid = attrelid AND adnum = attnum)`;

const RESTORE_FUNCTIONS = code`ARRAY(SELECT pg_catalog.format('%s; ALTER FUNCTION %s OWNER TO %s;
  COMMENT ON FUNCTION %2$s IS %4$L', pg_catalog.pg_get_functiondef(p.oid), p.oid::pg_catalog.regprocedure,
  proowner::pg_catalog.regrole, pg_catalog.obj_description(p.oid, 'pg_proc')) FROM ${FUNCTIONS})`;

/** Defining another view's or table's rule again makes it refer to the view. */
const REDIRECT_RULES = code`ARRAY(
  SELECT 'CREATE OR REPLACE' || pg_catalog.substr(pg_catalog.pg_get_ruledef(r.oid), pg_catalog.length('CREATE '))
  FROM pg_catalog.pg_rewrite r WHERE r.oid IN (SELECT objid FROM pg_catalog.pg_depend
    WHERE classid = r.tableoid AND refclassid = 'pg_catalog.pg_class'::pg_catalog.regclass AND refobjid = former.oid))`;

const GRANTEE = "coalesce(nullif(grantee, 0)::pg_catalog.regrole::pg_catalog.text, 'PUBLIC')";

/** This one is read once the view exists, which default privileges may have opened to others. */
const COPY_PRIVILEGES = code`ARRAY(
  SELECT pg_catalog.format('REVOKE ALL ON %s FROM %s', former.name, ${GRANTEE})
  FROM pg_catalog.pg_class, pg_catalog.aclexplode(relacl)
  WHERE oid = former.name::pg_catalog.regclass AND grantee <> relowner) || ARRAY(
  SELECT pg_catalog.format('GRANT %s %s ON %s TO %s %s', privilege_type, columns, former.name, ${GRANTEE},
                           CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
  FROM (SELECT '', former.relacl UNION ALL SELECT pg_catalog.format('(%I)', attname), attacl FROM ${COLUMNS})
    AS lists (columns, list), pg_catalog.aclexplode(list))`;

function executeAll(statements: string): string {
  return `FOREACH step IN ARRAY ${statements} LOOP EXECUTE step; END LOOP;`;
}

/**
 * Old dumps break a loop of dependencies by creating a view as a table, which the rule "_RETURN" later turns into the
 * view. Since PostgreSQL 16 it cannot, so a view takes the table's place.
 */
export async function viewRules(draft: Draft): Promise<void> {
  if (!draft.is(['create'], 'rule') || draft.find('on', 'select', 'to') < 0) return;
  const rule = nodeOf(await draft.tree(), 'RuleStmt');
  if (!rule?.relation || !(await repairsSince(draft, 16))) return;
  const parts = [rule.relation.schemaname ?? [], rule.relation.relname ?? ''].flat();
  const table = quoteQualifiedName(parts);
  const orReplace = rule.replace ? [] : [editOf(draft, 0, 0, 'CREATE OR REPLACE')];
  const adaptation = replaced('rule', `_RETURN on ${parts.join('.')}`, 16, 'a view');
  // The old servers had the same conditions. Where they are not met, or the table cannot go, the rule fails as it is.
  draft.wrap(
    (execute) => code`DECLARE former record; step pg_catalog.text; redirections pg_catalog.text[];
      is_view boolean := false; BEGIN
      SELECT oid, reltype, relowner, relacl,
             pg_catalog.format('%s.%I', relnamespace::pg_catalog.regnamespace, relname) AS name
      INTO former FROM pg_catalog.pg_class WHERE oid = pg_catalog.to_regclass(${literal(table)}) AND relkind = 'r'
        AND NOT (relhasindex OR relhastriggers OR relhassubclass OR relrowsecurity)
        AND oid NOT IN (SELECT inhrelid FROM pg_catalog.pg_inherits);
      IF FOUND THEN IF NOT EXISTS (TABLE ${table}) THEN BEGIN
        redirections := ${REDIRECT_RULES};
        ${executeAll(`${STAND_ASIDE} || ${PLACEHOLDER} || ${RESTORE_FUNCTIONS}`)}
        EXECUTE ${literal(draft.textWith(orReplace))};
        ${executeAll(`redirections || ${COPY_PRIVILEGES} || ('DROP TABLE ' || former.oid::pg_catalog.regclass)`)}
        is_view := true;
      EXCEPTION WHEN dependent_objects_still_exist OR feature_not_supported THEN NULL; END; END IF; END IF;
      IF is_view THEN ${report(adaptation)} ELSE ${execute} END IF; END;`,
  );
}
