import { dollarQuote, quoteLiteral } from '../sql/quote.js';
import { PgkitState } from '../sqlstate.js';
import type { Adaptation } from './compat-types.js';
import { isFeature } from './features.js';

/** The comment on a role, schema or other object that pgkit made up, which a later definition may take over. */
export const SUPPLIED_MARK = 'Supplied by pgkit';

/** A literal on one line, so that generated code does not shift the line numbers of the code around it. */
export function literal(text: string): string {
  if (!/[\r\n]/.test(text)) return quoteLiteral(text);
  const escape = (character: string): string => ({ '\n': '\\n', '\r': '\\r' })[character] ?? character + character;
  return `E'${text.replace(/[\\'\n\r]/g, escape)}'`;
}

/** A template tag that joins its own lines. What is put into it is left as it is. */
export function code(parts: TemplateStringsArray, ...values: string[]): string {
  return parts
    .map((part, index) => part.replace(/\s+/g, (space) => (space.includes('\n') ? ' ' : space)) + (values[index] ?? ''))
    .join('');
}

export function doBlock(body: string): string {
  return `DO ${dollarQuote(`BEGIN ${body} END`)}`;
}

/**
 * Reports an adaptation. `computed` gives fields as PL/pgSQL expressions. INFO gets through any client_min_messages.
 */
export function report(
  adaptation: Adaptation,
  computed: Partial<Record<'kind' | 'name' | 'detail', string>> = {},
): string {
  const fields = Object.entries(computed).map(([field, expression]) => `${literal(field)}, ${expression}`);
  const json = code`${literal(JSON.stringify(adaptation))}::pg_catalog.jsonb
    || pg_catalog.jsonb_build_object(${fields.join(', ')})`;
  return `RAISE INFO USING ERRCODE = '${PgkitState.adaptation}', MESSAGE = (${json})::pg_catalog.text;`;
}

export function adaptationOf(notice: { code: string; message: string }): Adaptation | undefined {
  if (notice.code !== PgkitState.adaptation) return undefined;
  try {
    // Anyone can raise a notice with this code.
    const { feature, action, kind, name, detail } = JSON.parse(notice.message) as Adaptation;
    const isText = [kind, name, detail ?? ''].every((field) => typeof field === 'string');
    return isText && isFeature(feature) && ['supplied', 'changed', 'skipped'].includes(action)
      ? { feature, action, kind, name, detail }
      : undefined;
  } catch {
    return undefined;
  }
}

/** Runs `body` with a setting changed. An error undoes the change along with the rest. */
export function withSetting(name: string, valueExpression: string, body: string): string {
  const setting = literal(name);
  return code`DECLARE saved pg_catalog.text := pg_catalog.current_setting(${setting}); BEGIN
    PERFORM pg_catalog.set_config(${setting}, ${valueExpression}, true); ${body}
    PERFORM pg_catalog.set_config(${setting}, saved, true); END;`;
}

export function quietly(body: string): string {
  return withSetting('client_min_messages', "'error'", body);
}

/** Runs `body` as the role that logged in, whichever the script has taken on since. */
export function asLoginRole(body: string): string {
  return code`DECLARE pgkit_user pg_catalog.text := SESSION_USER;
    pgkit_role pg_catalog.text := pg_catalog.current_setting('role'); BEGIN
    SET LOCAL SESSION AUTHORIZATION DEFAULT; SET LOCAL ROLE NONE; ${body}
    PERFORM pg_catalog.set_config('session_authorization', pgkit_user, true);
    PERFORM pg_catalog.set_config('role', pgkit_role, true); END;`;
}

export function roleExists(nameExpression: string): string {
  return `EXISTS (SELECT FROM pg_catalog.pg_roles WHERE rolname = (${nameExpression})::pg_catalog.name)`;
}

export function roleIsSupplied(nameExpression: string): string {
  return code`EXISTS (SELECT FROM pg_catalog.pg_roles WHERE rolname = (${nameExpression})::pg_catalog.name
    AND pg_catalog.shobj_description(oid, 'pg_authid') = ${literal(SUPPLIED_MARK)})`;
}

/** Executes a statement only to raise what is wrong with it, other than `tolerated`. */
export function tryAndUndo(textExpression: string, tolerated: string): string {
  return code`BEGIN EXECUTE ${textExpression}; RAISE SQLSTATE '${PgkitState.trialOver}';
    EXCEPTION WHEN SQLSTATE '${PgkitState.trialOver}' OR ${tolerated} THEN NULL; END;`;
}

export function reportSuppliedRole(nameExpression: string): string {
  return report({ feature: 'role', action: 'supplied', kind: 'role', name: '' }, { name: nameExpression });
}

/** Creates a role if it is missing and the caller may. Another session may be creating it at the same moment. */
export function supplyRole(nameExpression: string, andThen = reportSuppliedRole(nameExpression)): string {
  return code`IF NOT ${roleExists(nameExpression)} THEN BEGIN
    EXECUTE pg_catalog.format('CREATE ROLE %1$I NOLOGIN; COMMENT ON ROLE %1$I IS %2$L',
      ${nameExpression}, ${literal(SUPPLIED_MARK)});
    ${andThen}
    EXCEPTION WHEN insufficient_privilege OR reserved_name OR duplicate_object OR unique_violation THEN NULL; END;
    END IF;`;
}

/** Inside `withLentRoles`: creates a missing role for the moment. */
export function lendRole(nameExpression: string): string {
  return supplyRole(nameExpression, `pgkit_lent := pgkit_lent || (${nameExpression})::pg_catalog.text;`);
}

/**
 * A statement that takes something from a missing role leaves no role behind, yet it has to act on its other roles and
 * fail for its mistakes. So it runs with the role there, which goes again unless the statement has given it something.
 */
export function withLentRoles(body: string, feature: Adaptation['feature']): string {
  const detail = 'it does not exist, and has nothing to lose';
  return code`DECLARE pgkit_lent pg_catalog.text[] := '{}'; pgkit_role pg_catalog.text; BEGIN ${body}
    FOREACH pgkit_role IN ARRAY pgkit_lent LOOP
      BEGIN EXECUTE pg_catalog.format('DROP ROLE IF EXISTS %I', pgkit_role);
        ${report({ feature, action: 'skipped', kind: 'role', name: '', detail }, { name: 'pgkit_role' })}
      EXCEPTION WHEN dependent_objects_still_exist THEN ${reportSuppliedRole('pgkit_role')} END;
    END LOOP; END;`;
}

export function schemaOid(name: string): string {
  return `(SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = ${literal(name)})`;
}

export function schemaIsSupplied(name: string): string {
  return `pg_catalog.obj_description(${schemaOid(name)}, 'pg_namespace') = ${literal(SUPPLIED_MARK)}`;
}

export function supplySchema(name: string, feature: Adaptation['feature']): string {
  return code`IF ${schemaOid(name)} IS NULL THEN
    EXECUTE pg_catalog.format('CREATE SCHEMA %1$I; COMMENT ON SCHEMA %1$I IS %2$L',
      ${literal(name)}, ${literal(SUPPLIED_MARK)});
    ${report({ feature, action: 'supplied', kind: 'schema', name })} END IF;`;
}
