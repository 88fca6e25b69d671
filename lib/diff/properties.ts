import { oidOf, type Column, type DatabaseObject, type Entry, type ObjectOf } from '../dump/model.js';
import { foreignOptions } from '../dump/write/clauses.js';
import { createSql, POLICY_COMMANDS } from '../dump/write/create.js';
import { REPLICA_IDENTITY, specialNotNull, STORAGE } from '../dump/write/tables.js';
import { withPlainNames } from '../sql/plain-names.js';
import type { Item, Printed } from './item.js';
import type { Reading, Terms } from './reading.js';

type Properties = Item['properties'];

const printed = (text: string | null, before = ''): Printed | null =>
  text === null ? null : { text, statement: before + text };
const expression = (text: string | null): Printed | null => printed(text, 'SELECT ');
const listed = (items: readonly string[] | null): string | null => (items?.length ? items.join(', ') : null);
const inAnyOrder = (items: readonly string[] | null): string | null => listed(items && items.toSorted());

export function annotations({ comment, securityLabels }: Pick<Entry, 'comment' | 'securityLabels'>): Properties {
  return { comment, 'security labels': listed(securityLabels && securityLabels.map((pair) => pair.join(': '))) };
}

/** All that can differ in an object, apart from its owner, columns and grants. */
export function propertiesOf(object: DatabaseObject, reading: Reading, terms: Terms): Properties {
  const own = annotations(object);
  switch (object.kind) {
    case 'schema':
      return { ...own, comment: object.comment === 'standard public schema' ? null : object.comment };
    case 'extension':
      // The comment that it brings along is not in the model, and changes between versions.
      return {
        schema: object.into,
        ...own,
        ...((object.isStandIn || terms.oldest < terms.newest) && { comment: undefined }),
      };
    case 'relation':
      return { ...relationProperties(object, terms), ...own };
    case 'sequence':
      return { ...sequenceProperties(object, reading), ...own };
    case 'check':
    case 'foreign-key': {
      const disabled = object.kind === 'foreign-key' && reading.disabledKeys.has(oidOf(object.key));
      return { definition: printed(object.definition, 'ALTER TABLE t ADD '), disabled, ...own };
    }
    case 'index-attachment':
      return { definition: withPlainNames(object.index) };
    case 'key':
      return {
        definition: printed(object.definition, 'ALTER TABLE t ADD '),
        options: inAnyOrder(object.options),
        clustered: object.isClustered,
        'replica identity': object.isReplicaIdentity,
        'comment on its index': object.indexComment ?? null,
        ...own,
      };
    case 'policy':
      return {
        for: POLICY_COMMANDS[object.command] ?? 'ALL',
        to: inAnyOrder(object.roles.map((role) => role ?? 'PUBLIC')),
        restrictive: !object.isPermissive,
        using: expression(object.using),
        'with check': expression(object.check),
        ...own,
      };
    case 'range': {
      const options = { ...object.options, ...(terms.oldest < 14 && { multirange_type_name: null }) };
      return { definition: definitionOf({ ...object, options }), ...own };
    }
    case 'operator-family':
      return { members: membersOf(object, reading), ...own };
    case 'operator-class': {
      const hasFamily = [...object.dependsOn].some((key) => reading.all.get(key)?.kind === 'operator-family');
      const items = object.items.filter((item) => !hasFamily || !isMember(item));
      return { definition: `CREATE OPERATOR CLASS ${object.head}`, items: inAnyOrder(items), ...own };
    }
    case 'database-setting':
      return { value: object.value };
    case 'large-object':
      return { content: reading.contents.get(oidOf(object.key)), ...own };
    case 'composite':
    case 'kept-call':
    case 'distribution':
      return own;
    case 'subscription':
      // Another role may see no more than its name.
      return object.origin === null ? {} : { definition: definitionOf(object), ...own };
    default:
      return { definition: definitionOf(object), ...own };
  }
}

function definitionOf(object: DatabaseObject): Printed | null {
  return printed(createSql(object, () => []).replace(/;$/, '') || null);
}

const isMember = (item: string): boolean => !item.startsWith('STORAGE');

/** With those of its classes, since PostgreSQL 14 moved some of them from the class to the family. */
function membersOf({ key }: Entry, { all }: Reading): string | null {
  const members = [...all.values()].flatMap((part) => {
    if (!part.dependsOn.has(key)) return [];
    if (part.kind === 'family-member') return part.parent === key ? part.member : [];
    return part.kind === 'operator-class' ? part.items.filter(isMember) : [];
  });
  return members.sort().join('\n') || null;
}

function relationProperties(relation: ObjectOf<'relation'>, { schemaOnly }: Terms): Properties {
  const { relkind, isPartition } = relation;
  const parents = relation.parents.map(withPlainNames);
  return {
    query: printed(relation.query && relation.query.replace(/;$/, '')),
    'partition by': printed(relation.partitionKey, 'CREATE TABLE t () PARTITION BY '),
    'partition of': isPartition ? listed(parents) : null,
    bounds: printed(relation.partitionBound, 'CREATE TABLE t PARTITION OF p '),
    inherits: isPartition ? null : listed(parents),
    'of type': relation.ofType && withPlainNames(relation.ofType),
    unlogged: relation.isUnlogged,
    'access method': relation.accessMethod,
    options: inAnyOrder(relation.options),
    server: relation.server,
    'foreign options': foreignOptions(relation.foreignOptions) || null,
    'replica identity': ('rp'.includes(relkind) && REPLICA_IDENTITY[relation.replicaIdentity]) || null,
    'row-level security': relation.rowSecurity,
    'forced row-level security': relation.forcesRowSecurity,
    'continuous aggregate': relation.continuous ?? null,
    populated: relkind === 'm' && !schemaOnly ? relation.isPopulated : undefined,
  };
}

function sequenceProperties(sequence: ObjectOf<'sequence'>, { all }: Reading): Properties {
  const { key, parent, column, parameters } = sequence;
  const state = all.get(`${key}/sequence-value`);
  const { value, isCalled } = state?.kind === 'sequence-value' ? state : ({} as Partial<ObjectOf<'sequence-value'>>);
  return {
    type: sequence.dataType,
    ...parameters,
    cycles: sequence.cycles,
    unlogged: sequence.isUnlogged,
    'owned by': column && withPlainNames(`${all.get(parent ?? '')?.identity ?? ''}.${column}`),
    'next value': value && String(BigInt(value) + (isCalled ? BigInt(parameters.increment) : 0n)),
  };
}

export function columnProperties(column: Column, { oldest }: Terms): Properties {
  const { generated, identity } = column;
  return {
    type: printed(column.type, 'SELECT NULL::'),
    collation: column.collation,
    'not null': column.notNull,
    'not-null constraint': oldest >= 18 ? (specialNotNull(column) ?? null) : undefined,
    default: generated ? null : expression(column.expression),
    generated: generated ? expression(column.expression) : null,
    virtual: generated === 'v',
    identity: { '': null, a: 'ALWAYS', d: 'BY DEFAULT' }[identity],
    storage: STORAGE[column.storage ?? ''] ?? null,
    compression: column.compression && (column.compression === 'l' ? 'lz4' : 'pglz'),
    statistics: column.statistics === null ? null : String(column.statistics),
    options: inAnyOrder(column.options),
    'foreign options': foreignOptions(column.foreignOptions) || null,
    'comment on its not-null constraint': oldest >= 18 ? (column.notNullConstraint?.comment ?? null) : undefined,
    ...annotations(column),
  };
}
