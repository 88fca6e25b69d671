import { quoteLiteral, quoteName } from '../../sql/quote.js';
import type { DatabaseObject, Key, Kind, ObjectOf } from '../model.js';
import { reference } from './annotations.js';
import { FIRING, foreignOptions, indentedList, optionList, orWarning, roleName, statements, words } from './clauses.js';
import { createIndex, createKey } from './indexes.js';
import { columnStorage, createRelation, inlineChecks, placeholderView, sequenceOptions, typeOf } from './tables.js';

export const POLICY_COMMANDS: Partial<Record<string, string>> = { r: 'SELECT', a: 'INSERT', w: 'UPDATE', d: 'DELETE' };
const CAST_CONTEXTS = { e: '', a: 'AS ASSIGNMENT', i: 'AS IMPLICIT' };

/** The target may be of another version, lack a locale or a library, or not be the loading role's. */
const UNSUITABLE_SETTING =
  'insufficient_privilege OR undefined_object OR invalid_parameter_value OR invalid_name OR cant_change_runtime_param';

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
  language: ({ identity, isTrusted, handler, inline, validator }) =>
    statements(
      words(
        'CREATE',
        isTrusted && 'TRUSTED',
        `LANGUAGE ${identity} HANDLER ${handler}`,
        inline && `INLINE ${inline}`,
        validator && `VALIDATOR ${validator}`,
      ),
    ),
  transform: ({ identity, fromSql, toSql }) => {
    const directions = [fromSql && `FROM SQL WITH FUNCTION ${fromSql}`, toSql && `TO SQL WITH FUNCTION ${toSql}`];
    return `CREATE TRANSFORM ${identity} (${directions.filter(Boolean).join(', ')});`;
  },
  conversion: ({ identity, isDefault, source, target, function: name }) =>
    statements(
      words(
        'CREATE',
        isDefault && 'DEFAULT',
        `CONVERSION ${identity} FOR ${quoteLiteral(source)} TO ${quoteLiteral(target)} FROM ${name}`,
      ),
    ),
  'access-method': ({ identity, serves, handler }) =>
    `CREATE ACCESS METHOD ${identity} TYPE ${serves} HANDLER ${handler};`,
  'operator-family': ({ identity }) => `CREATE OPERATOR FAMILY ${identity};`,
  'family-member': ({ family, member }) => `ALTER OPERATOR FAMILY ${family} ADD ${member};`,
  'operator-class': ({ head, items }) => `CREATE OPERATOR CLASS ${head} AS\n    ${items.join(',\n    ')};`,
  'search-parser': ({ identity, options }) => `CREATE TEXT SEARCH PARSER ${identity} ${optionList(options)};`,
  'search-template': ({ identity, options }) => `CREATE TEXT SEARCH TEMPLATE ${identity} ${optionList(options)};`,
  dictionary: ({ identity, template, options }) =>
    `CREATE TEXT SEARCH DICTIONARY ${identity} (TEMPLATE = ${template}${options ? `, ${options}` : ''});`,
  'search-configuration': ({ identity, parser, mappings }) =>
    statements(
      `CREATE TEXT SEARCH CONFIGURATION ${identity} (PARSER = ${parser})`,
      ...(mappings ?? []).map(
        ([token, list]) => `ALTER TEXT SEARCH CONFIGURATION ${identity} ADD MAPPING FOR ${token} WITH ${list}`,
      ),
    ),
  wrapper: ({ identity, handler, validator, connection, options }) =>
    statements(
      words(
        'CREATE FOREIGN DATA WRAPPER',
        identity,
        handler && `HANDLER ${handler}`,
        validator && `VALIDATOR ${validator}`,
        connection && `CONNECTION ${connection}`,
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
  'column-storage': ({ identity, columns }) => statements(...columnStorage(`ALTER TABLE ONLY ${identity}`, columns)),
  'partition-attachment': ({ identity, table, bound }) => `ALTER TABLE ${table} ATTACH PARTITION ${identity} ${bound};`,
  'sequence-ownership': ({ identity, column }) => `ALTER SEQUENCE ${identity} OWNED BY ${column};`,
  default: ({ table, column, expression, isSeparate }) =>
    statements(isSeparate && `ALTER TABLE ONLY ${table} ALTER COLUMN ${column} SET DEFAULT ${expression}`),
  check: ({ isSeparate, isOnDomain, target, constraint, definition }) =>
    statements(
      isSeparate && `ALTER ${isOnDomain ? 'DOMAIN' : 'TABLE'} ${target} ADD CONSTRAINT ${constraint} ${definition}`,
    ),
  data: nothing,
  'sequence-value': ({ identity, value = '', isCalled, furthest }) => {
    // For a table without rows this is null, and setval then does nothing.
    if (furthest !== undefined) return `SELECT pg_catalog.setval(${quoteLiteral(identity)}, ${furthest});`;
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
  publication: ({ identity, allTables, exceptions, allSequences, options }) => {
    const except = exceptions.length > 0 && `EXCEPT (TABLE ONLY ${exceptions.join(', TABLE ONLY ')})`;
    const all = [allTables && words('ALL TABLES', except), allSequences && 'ALL SEQUENCES'].filter(Boolean).join(', ');
    // One of sequences alone takes no options.
    const hasOptions = allTables || !allSequences;
    return statements(
      words('CREATE PUBLICATION', identity, all && `FOR ${all}`, hasOptions && `WITH ${optionList(options)}`),
    );
  },
  'publication-member': ({ publication, member }) => `ALTER PUBLICATION ${publication} ADD ${member};`,
  subscription: ({ identity, origin, publications, options }) =>
    `CREATE SUBSCRIPTION ${identity} ${origin ?? ''} ` +
    `PUBLICATION ${publications.join(', ')} WITH ${optionList(options)};`,
  'database-setting': ({ identity, role, setting, value }) => {
    const head = quoteLiteral(role === null ? 'ALTER DATABASE ' : `ALTER ROLE ${quoteName(role)} IN DATABASE `);
    const tail = quoteLiteral(` SET ${quoteName(setting)} = ${value}`);
    const sql = `${head} || pg_catalog.quote_ident(pg_catalog.current_database()) || ${tail}`;
    return orWarning(UNSUITABLE_SETTING, sql, `the setting ${identity} is left out`);
  },
  'extension-dependency': (step) =>
    statements(...step.extensions.toSorted().map((name) => `ALTER ${reference(step)} DEPENDS ON EXTENSION ${name}`)),
  distribution: ({ sql }) => sql,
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
