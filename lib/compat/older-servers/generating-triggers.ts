import { code, literal, report, withSetting } from '../plpgsql.js';

/*
 * PL/pgSQL for triggers that stand in for a generation expression. It works on the variable `pgkit_table`, a regclass.
 */

/** Triggers fire in the order of their names, and a generated column is computed after all of them. */
const PREFIX = 'zz_pgkit_generate_';
const IS_OURS = `pg_catalog.starts_with(tgname, '${PREFIX}')`;

const REPORT = report(
  {
    feature: 'version',
    action: 'changed',
    kind: 'column',
    name: '',
    detail: 'a trigger computes it, as since PostgreSQL 16 a child cannot generate what its parent does not',
  },
  { name: "pgkit_table::pg_catalog.text || '.' || pgkit_column" },
);

const FUNCTION_BODY = code`#variable_conflict use_column BEGIN
  NEW.%I := (SELECT %s FROM (SELECT NEW.*, TG_RELID AS tableoid) AS new_row); RETURN NEW; END`;

export const TRIGGER_VARIABLES = code`pgkit_table pg_catalog.regclass; pgkit_column pg_catalog.text;
  pgkit_expression pg_catalog.text; pgkit_function pg_catalog.text; pgkit_trigger pg_catalog.text;`;

/** Reads the expression of a generated column into `pgkit_expression`, with every name qualified. */
export function readExpression(columnExpression: string): string {
  return withSetting(
    'search_path',
    "''",
    code`SELECT pg_catalog.pg_get_expr(adbin, adrelid) INTO pgkit_expression FROM pg_catalog.pg_attrdef
      JOIN pg_catalog.pg_attribute ON attrelid = adrelid AND attnum = adnum
      WHERE adrelid = pgkit_table AND attname = ${columnExpression};`,
  );
}

/** It also fires under session_replication_role = replica, which some dumps set. */
const CREATE_TRIGGER = code`EXECUTE pg_catalog.format('CREATE OR REPLACE TRIGGER %1$I BEFORE INSERT OR UPDATE ON %2$s
  FOR EACH ROW EXECUTE FUNCTION %3$s; ALTER TABLE %2$s ENABLE ALWAYS TRIGGER %1$I',
  pgkit_trigger, pgkit_table, pgkit_function);`;

function digest(textExpression: string): string {
  return code`pg_catalog.left(pg_catalog.encode(
    pg_catalog.sha256(pg_catalog.convert_to(${textExpression}, 'UTF8')), 'hex'), 12)`;
}

/**
 * Has `pgkit_column` computed from `pgkit_expression`. The function is named for what it does, so that tables can
 * share it. The trigger is named for its table too, as a partition also gets its parent's.
 */
export const GENERATE_BY_TRIGGER = code`
  SELECT pg_catalog.format('%s.%I()', relnamespace::pg_catalog.regnamespace,
                           'pgkit_generate_' || ${digest("pgkit_column || ' ' || pgkit_expression")}),
         '${PREFIX}' || ${digest("pgkit_column || ' ' || relname")}
  INTO pgkit_function, pgkit_trigger FROM pg_catalog.pg_class WHERE oid = pgkit_table;
  IF pg_catalog.to_regprocedure(pgkit_function) IS NULL THEN
    EXECUTE pg_catalog.format('CREATE FUNCTION %s RETURNS trigger LANGUAGE plpgsql AS %L', pgkit_function,
                              pg_catalog.format(${literal(FUNCTION_BODY)}, pgkit_column, pgkit_expression));
  END IF; ${CREATE_TRIGGER} ${REPORT}`;

/** An heir would have inherited the expression, and does not inherit a trigger. */
export const INHERIT_TRIGGERS = code`FOR pgkit_trigger, pgkit_function IN
  SELECT tgname, tgfoid::pg_catalog.regprocedure FROM pg_catalog.pg_trigger
  JOIN pg_catalog.pg_inherits ON inhparent = tgrelid WHERE inhrelid = pgkit_table AND ${IS_OURS}
  LOOP ${CREATE_TRIGGER} END LOOP;`;

/** After all the triggers of a table were switched off or on. */
export const KEEP_TRIGGERS_ON = code`FOR pgkit_table, pgkit_trigger IN
  SELECT tgrelid, tgname FROM pg_catalog.pg_trigger WHERE ${IS_OURS} AND tgenabled <> 'A'
    AND tgrelid IN (SELECT pgkit_table UNION SELECT relid FROM pg_catalog.pg_partition_tree(pgkit_table))
  LOOP EXECUTE pg_catalog.format('ALTER TABLE %s ENABLE ALWAYS TRIGGER %I', pgkit_table, pgkit_trigger); END LOOP;`;
