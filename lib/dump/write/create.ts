import { quoteLiteral } from '../../sql/quote.js';
import type { DatabaseObject, Key, Kind, ObjectOf } from '../model.js';
import { FIRING, foreignOptions, indentedList, optionList, roleName, statements, words } from './clauses.js';
import {
  createIndex,
  createKey,
  createRelation,
  inlineChecks,
  placeholderView,
  sequenceOptions,
  typeOf,
} from './tables.js';

const POLICY_COMMANDS: Partial<Record<string, string>> = { r: 'SELECT', a: 'INSERT', w: 'UPDATE', d: 'DELETE' };
const CAST_CONTEXTS = { e: '', a: 'AS ASSIGNMENT', i: 'AS IMPLICIT' };

/** Gives the objects in the dump that belong to another. */
export type PartsOf = (key: Key) => DatabaseObject[];

const nothing = (): string => '';

/** The SQL that creates each kind of object. Rows and large objects are streamed elsewhere. */
const WRITERS: { [K in Kind]: (object: ObjectOf<K>, partsOf: PartsOf) => string } = {
  schema: ({ identity, isBuiltIn }) => statements(!isBuiltIn && `CREATE SCHEMA ${identity}`),
  extension: ({ identity, into, cascades }) =>
    `CREATE EXTENSION IF NOT EXISTS ${identity} WITH SCHEMA ${into}${cascades ? ' CASCADE' : ''};`,
  collation: ({ identity, options }) => `CREATE COLLATION ${identity} ${optionList(options)};`,
  'shell-type': ({ identity }) => `CREATE TYPE ${identity};`,
  enum: ({ identity, labels }) => `CREATE TYPE ${identity} AS ENUM ${indentedList(labels.map(quoteLiteral))};`,
  domain: (domain, partsOf) =>
    statements(
      words(
        `CREATE DOMAIN ${domain.identity} AS ${domain.base}`,
        domain.collation && `COLLATE ${domain.collation}`,
        domain.default && `DEFAULT ${domain.default}`,
        domain.notNull && 'NOT NULL',
        ...inlineChecks(partsOf(domain.key)),
      ),
    ),
  composite: ({ identity, columns }) =>
    `CREATE TYPE ${identity} AS ${indentedList(columns.map((column) => `${column.name} ${typeOf(column)}`))};`,
  range: ({ identity, options }) => `CREATE TYPE ${identity} AS RANGE ${optionList(options)};`,
  'base-type': ({ identity, options }) => `CREATE TYPE ${identity} ${optionList(options)};`,
  routine: ({ definition }) => `${definition.replace('CREATE OR REPLACE', 'CREATE').trimEnd()};`,
  aggregate: ({ signature, options }) => `CREATE AGGREGATE ${signature} ${optionList(options)};`,
  operator: ({ operator, options }) => `CREATE OPERATOR ${operator} ${optionList(options)};`,
  cast: (cast) =>
    statements(
      words(
        'CREATE CAST',
        cast.identity,
        { f: `WITH FUNCTION ${cast.function ?? ''}`, i: 'WITH INOUT', b: 'WITHOUT FUNCTION' }[cast.method],
        CAST_CONTEXTS[cast.context],
      ),
    ),
  dictionary: ({ identity, template, options }) =>
    `CREATE TEXT SEARCH DICTIONARY ${identity} (TEMPLATE = ${template}${options ? `, ${options}` : ''});`,
  'search-configuration': ({ identity, parser, mappings }) =>
    statements(
      `CREATE TEXT SEARCH CONFIGURATION ${identity} (PARSER = ${parser})`,
      ...(mappings ?? []).map(
        ([token, list]) => `ALTER TEXT SEARCH CONFIGURATION ${identity} ADD MAPPING FOR ${token} WITH ${list}`,
      ),
    ),
  wrapper: ({ identity, handler, validator, options }) =>
    statements(
      words(
        'CREATE FOREIGN DATA WRAPPER',
        identity,
        handler && `HANDLER ${handler}`,
        validator && `VALIDATOR ${validator}`,
        foreignOptions(options),
      ),
    ),
  server: ({ identity, serverType, version, wrapper, options }) =>
    statements(
      words(
        'CREATE SERVER',
        identity,
        serverType && `TYPE ${quoteLiteral(serverType)}`,
        version && `VERSION ${quoteLiteral(version)}`,
        `FOREIGN DATA WRAPPER ${wrapper}`,
        foreignOptions(options),
      ),
    ),
  'user-mapping': ({ role, server, options }) =>
    statements(words(`CREATE USER MAPPING FOR ${roleName(role)} SERVER ${server}`, foreignOptions(options))),
  sequence: (sequence) =>
    statements(
      !sequence.isIdentity &&
        words(
          'CREATE',
          sequence.isUnlogged && 'UNLOGGED',
          `SEQUENCE ${sequence.identity} AS ${sequence.dataType}`,
          sequenceOptions(sequence),
        ),
    ),
  'view-placeholder': (view) => statements(placeholderView(view)),
  relation: (relation, partsOf) =>
    createRelation(
      relation,
      partsOf(relation.key),
      partsOf(relation.key).some(({ kind }) => kind === 'view-placeholder'),
    ),
  'partition-attachment': ({ identity, table, bound }) => `ALTER TABLE ${table} ATTACH PARTITION ${identity} ${bound};`,
  'sequence-ownership': ({ identity, column }) => `ALTER SEQUENCE ${identity} OWNED BY ${column};`,
  default: ({ table, column, expression, isSeparate }) =>
    statements(isSeparate && `ALTER TABLE ONLY ${table} ALTER COLUMN ${column} SET DEFAULT ${expression}`),
  check: ({ isSeparate, isOnDomain, target, constraint, definition }) =>
    statements(
      isSeparate && `ALTER ${isOnDomain ? 'DOMAIN' : 'TABLE'} ${target} ADD CONSTRAINT ${constraint} ${definition}`,
    ),
  data: nothing,
  'sequence-value': ({ identity, value = '', isCalled }) => {
    const number = value.startsWith('-') ? quoteLiteral(value) : value;
    return `SELECT pg_catalog.setval(${quoteLiteral(identity)}, ${number}, ${String(isCalled)});`;
  },
  'large-object': nothing,
  key: createKey,
  index: createIndex,
  'index-attachment': ({ identity, index }) => `ALTER INDEX ${index} ATTACH PARTITION ${identity};`,
  'foreign-key': ({ table, constraint, definition }) =>
    `ALTER TABLE ${table} ADD CONSTRAINT ${constraint} ${definition};`,
  statistics: ({ identity, definition, target }) =>
    statements(definition, target !== null && `ALTER STATISTICS ${identity} SET STATISTICS ${target}`),
  rule: ({ table, rule, definition, enabled }) =>
    statements(definition.replace(/;$/, ''), FIRING[enabled] && `ALTER TABLE ${table} ${FIRING[enabled]} RULE ${rule}`),
  trigger: ({ table, trigger, definition, enabled }) =>
    statements(
      definition,
      (FIRING[enabled] ?? definition === null) &&
        `ALTER TABLE ${table} ${FIRING[enabled] ?? 'ENABLE'} TRIGGER ${trigger}`,
    ),
  'row-security': ({ identity, enabled, forced }) =>
    statements(
      enabled && `ALTER TABLE ${identity} ENABLE ROW LEVEL SECURITY`,
      forced && `ALTER TABLE ${identity} FORCE ROW LEVEL SECURITY`,
    ),
  policy: ({ policy, table, isPermissive, command, roles, using, check }) =>
    statements(
      words(
        `CREATE POLICY ${policy} ON ${table}`,
        !isPermissive && 'AS RESTRICTIVE',
        `FOR ${POLICY_COMMANDS[command] ?? 'ALL'} TO ${roles.map(roleName).join(', ')}`,
        using && `USING (${using})`,
        check && `WITH CHECK (${check})`,
      ),
    ),
  publication: ({ identity, allTables, options }) =>
    statements(words('CREATE PUBLICATION', identity, allTables && 'FOR ALL TABLES', 'WITH', optionList(options))),
  'publication-member': ({ publication, member }) => `ALTER PUBLICATION ${publication} ADD ${member};`,
  refresh: ({ identity, sql }) => sql ?? `REFRESH MATERIALIZED VIEW ${identity};`,
  'kept-call': ({ sql }) => sql,
  'event-trigger': (trigger) =>
    statements(
      words(
        `CREATE EVENT TRIGGER ${trigger.identity} ON ${trigger.event}`,
        trigger.tags && `WHEN TAG IN (${trigger.tags.map(quoteLiteral).join(', ')})`,
        `EXECUTE FUNCTION ${trigger.function}()`,
      ),
      FIRING[trigger.enabled] && `ALTER EVENT TRIGGER ${trigger.identity} ${FIRING[trigger.enabled] ?? ''}`,
    ),
  member: nothing,
  'default-privileges': nothing,
};

export function createSql<K extends Kind>(object: ObjectOf<K>, partsOf: PartsOf): string {
  return WRITERS[object.kind](object, partsOf);
}
