import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { Column, DatabaseObject, Entry } from '../model.js';
import { ignoring, orWarning, roleName, statements, type Piece } from './clauses.js';
import { placeholderView } from './tables.js';

const KEYWORDS: Partial<Record<string, string>> = {
  'table constraint': 'CONSTRAINT',
  'statistics object': 'STATISTICS',
  'foreign-data wrapper': 'FOREIGN DATA WRAPPER',
};

/** TimescaleDB alters and drops a continuous aggregate as a materialized view, and leaves its comment to the view. */
function alterable(object: DatabaseObject): string {
  return `${object.kind === 'relation' && object.continuous !== undefined ? 'MATERIALIZED ' : ''}${reference(object)}`;
}

/** The object as COMMENT, ALTER and DROP name it. */
export function reference(object: DatabaseObject): string {
  if (object.kind === 'check' && object.isOnDomain) return `CONSTRAINT ${object.constraint} ON DOMAIN ${object.target}`;
  const identity = object.type === 'aggregate' ? object.identity.replace(/\(\)$/, '(*)') : object.identity;
  return `${KEYWORDS[object.type] ?? object.type.toUpperCase()} ${identity}`;
}

export function columnsOf(object: DatabaseObject): Column[] {
  return object.kind === 'relation' || object.kind === 'composite' ? object.columns : [];
}

const isAnnotated = ({ comment, securityLabels }: Entry | Column): boolean => (comment ?? securityLabels) !== null;

export function commentsSql(object: DatabaseObject): string {
  if (
    !isAnnotated(object) &&
    !columnsOf(object).some((column) => isAnnotated(column) || column.notNullConstraint?.comment)
  )
    return '';
  const comment = (target: string, text: string | null | undefined): Piece =>
    typeof text === 'string' && `COMMENT ON ${target} IS ${quoteLiteral(text)}`;
  const labels = (target: string, given: Entry['securityLabels']): string[] =>
    given?.map(
      ([provider, label]) => `SECURITY LABEL FOR ${quoteName(provider)} ON ${target} IS ${quoteLiteral(label)}`,
    ) ?? [];
  const isStandard = object.kind === 'schema' && object.comment === 'standard public schema';
  return statements(
    !isStandard && comment(reference(object), object.comment),
    ...labels(reference(object), object.securityLabels),
    ...columnsOf(object).flatMap(({ name, comment: text, securityLabels, notNullConstraint: own }) => [
      comment(`COLUMN ${object.identity}.${name}`, text),
      ...labels(`COLUMN ${object.identity}.${name}`, securityLabels),
      comment(`CONSTRAINT ${own?.name ?? ''} ON ${object.identity}`, own?.comment),
    ]),
  );
}

export function ownerSql(object: DatabaseObject): string {
  const { owner, kind } = object;
  if (owner === null || (kind === 'schema' && object.isBuiltIn && owner === 'pg_database_owner')) return '';
  const sql = `ALTER ${alterable(object)} OWNER TO ${roleName(owner)}`;
  // These can belong to a superuser only, and a role that the dump creates is none.
  const warning = `the ${object.type} ${object.identity} keeps the loading role as its owner, in place of ${owner}`;
  return ['event-trigger', 'wrapper', 'publication', 'subscription'].includes(kind)
    ? orWarning('insufficient_privilege', quoteLiteral(sql), warning)
    : `${sql};`;
}

const DROPPED_ALONE = [
  'extension',
  'collation',
  'enum',
  'domain',
  'composite',
  'routine',
  'aggregate',
  'operator',
  'cast',
  'language',
  'transform',
  'conversion',
  'access-method',
  'search-parser',
  'search-template',
  'dictionary',
  'search-configuration',
  'wrapper',
  'server',
  'relation',
  'statistics',
  'rule',
  'policy',
  'publication',
  'event-trigger',
];

/**
 * Never with CASCADE, which would take along what the dump does not bring back; only a type's own functions need it.
 */
export function dropSql(object: DatabaseObject): string {
  const drop = `DROP ${alterable(object).replace(/^[A-Z ]+ /, '$&IF EXISTS ')}`;
  const isMissing = 'undefined_object OR undefined_table OR invalid_schema_name';
  switch (object.kind) {
    case 'schema':
      return statements(!object.isBuiltIn && drop);
    case 'sequence':
      return statements(!object.isIdentity && drop);
    case 'trigger':
      return statements(object.definition !== null && drop);
    case 'range':
    case 'base-type':
    case 'shell-type':
      return statements(`${drop}${object.kind === 'range' && object.options.canonical === null ? '' : ' CASCADE'}`);
    case 'user-mapping':
      return `DROP USER MAPPING IF EXISTS FOR ${roleName(object.role)} SERVER ${object.server};`;
    case 'foreign-key':
      return `ALTER TABLE IF EXISTS ${object.table} DROP CONSTRAINT IF EXISTS ${object.constraint};`;
    case 'default':
      return statements(
        object.isSeparate && `ALTER TABLE IF EXISTS ONLY ${object.table} ALTER COLUMN ${object.column} DROP DEFAULT`,
      );
    case 'check':
      return object.isSeparate
        ? ignoring(
            isMissing,
            `ALTER ${object.isOnDomain ? 'DOMAIN' : 'TABLE'} ${object.target} DROP CONSTRAINT ${object.constraint}`,
          )
        : '';
    case 'operator-family':
    case 'operator-class':
      // IF EXISTS does not cover their access method.
      return ignoring(isMissing, drop);
    case 'family-member':
      return ignoring(isMissing, `ALTER OPERATOR FAMILY ${object.family} DROP ${object.slot}`);
    case 'subscription':
      // With its slot it would connect to the publisher, and drop the slot there.
      return ignoring(
        isMissing,
        `ALTER ${reference(object)} DISABLE; ALTER ${reference(object)} SET (slot_name = NONE); ${drop}`,
      );
    case 'view-placeholder':
      return statements(drop);
    case 'large-object':
      return `SELECT pg_catalog.lo_unlink(oid) FROM pg_catalog.pg_largeobject_metadata WHERE oid = ${object.identity};`;
    default:
      return statements(DROPPED_ALONE.includes(object.kind) && drop);
  }
}

/** A view in a loop lets go of what its query uses, and is dropped later, in its placeholder's turn. */
export function releaseViewSql(placeholder: DatabaseObject): string {
  if (placeholder.kind !== 'view-placeholder') return '';
  return ignoring(
    'undefined_table OR invalid_schema_name',
    `SELECT ${quoteLiteral(placeholder.identity)}::pg_catalog.regclass; ${placeholderView(placeholder)}`,
  );
}
