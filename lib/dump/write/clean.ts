import { quoteLiteral } from '../../sql/quote.js';
import { ofKind, type DatabaseObject, type Key } from '../model.js';
import { alterable, reference } from './annotations.js';
import { ignoring, roleName, statements } from './clauses.js';
import { withdrawDefaultsSql } from './privileges.js';
import { placeholderView } from './tables.js';

/** For --clean: what drops the objects that were asked for, and what then withdraws default privileges. */
export function cleanSql(
  objects: DatabaseObject[],
  needed: Set<Key>,
  withPrivileges: boolean,
  hasMaintain: boolean,
): string[] {
  const placeholders = new Map(ofKind(objects, 'view-placeholder').map((view) => [view.parent, view]));
  const asked = objects.filter(({ key }) => !needed.has(key));
  const drops = asked.map((object) => {
    const placeholder = placeholders.get(object.key);
    return placeholder ? releaseViewSql(placeholder) : dropSql(object);
  });
  const withdrawals = withPrivileges ? objects.map((object) => withdrawDefaultsSql(object, hasMaintain)) : [];
  return [releaseSequences(asked), drops.reverse(), withdrawals].map((lines) => lines.filter(Boolean).join('\n'));
}

/** A sequence would be dropped with the table that owns it, while another object still uses it. */
function releaseSequences(objects: DatabaseObject[]): string[] {
  const owned = new Map(
    ofKind(objects, 'sequence').flatMap((each) => (each.parent && !each.isIdentity ? [[each.key, each] as const] : [])),
  );
  const shared = objects.flatMap(({ dependsOn, parent }) =>
    [...dependsOn].flatMap((key) => {
      const sequence = owned.get(key);
      return sequence && parent !== key && parent !== sequence.parent ? sequence.identity : [];
    }),
  );
  return [...new Set(shared)].map((name) => `ALTER SEQUENCE IF EXISTS ${name} OWNED BY NONE;`);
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
function dropSql(object: DatabaseObject): string {
  const drop = `DROP ${alterable(object).replace(/^(?:TRANSFORM|[A-Z ]+) /, '$&IF EXISTS ')}`;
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
function releaseViewSql(placeholder: DatabaseObject): string {
  if (placeholder.kind !== 'view-placeholder') return '';
  return ignoring(
    'undefined_table OR invalid_schema_name',
    `SELECT ${quoteLiteral(placeholder.identity)}::pg_catalog.regclass; ${placeholderView(placeholder)}`,
  );
}
