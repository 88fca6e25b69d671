import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { Column, DatabaseObject, Entry } from '../model.js';
import { orWarning, roleName, statements, type Piece } from './clauses.js';

const KEYWORDS: Partial<Record<string, string>> = {
  'table constraint': 'CONSTRAINT',
  'statistics object': 'STATISTICS',
  'foreign-data wrapper': 'FOREIGN DATA WRAPPER',
};

/** TimescaleDB alters and drops a continuous aggregate as a materialized view, and leaves its comment to the view. */
export function alterable(object: DatabaseObject): string {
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
