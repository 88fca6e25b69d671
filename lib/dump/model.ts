/*
 * A database as plain objects. Names of objects and types, and expressions, are as the server prints them with an
 * empty search path: qualified and quoted. Names of roles are raw.
 */

import type { Counting } from '../compat/counted-tables.js';
import type { TableMask } from './mask/mask-rows.js';
import type { RowSet } from './subset/row-set.js';

/** `catalog:oid`, with a suffix for an object that has no catalog row of its own. */
export type Key = string;

export interface AclItem {
  /** Null for PUBLIC. */
  grantee: string | null;
  grantor: string;
  privileges: string[];
  /** Those of them that may be passed on. */
  grantable: string[];
}

export interface Acl {
  /** What a new object has. */
  initial: AclItem[];
  actual: AclItem[];
}

/** What every object has. */
export interface Entry {
  key: Key;
  /** In the words of pg_identify_object. */
  type: string;
  identity: string;
  /** Raw, for patterns. */
  schema: string | null;
  name: string;
  owner: string | null;
  acl: Acl | null;
  comment: string | null;
  securityLabels: [provider: string, label: string][] | null;
  /** The object that it is a part of, and is selected with. */
  parent?: Key | null;
  dependsOn: Set<Key>;
  /** Objects that come first if they are dumped too. */
  follows?: Key[];
}

export interface Column {
  name: string;
  type: string;
  baseType: number;
  collation: string | null;
  isLocal: boolean;
  notNull: boolean;
  /** From PostgreSQL 18 on. Null when the constraint is only inherited. */
  notNullConstraint: { name: string; noInherit: boolean; isValid: boolean; comment: string | null } | null;
  parentHasNotNull: boolean;
  parentHasDefault: boolean;
  isInherited: boolean;
  /** How a parent table generates it. */
  parentExpression: string | null;
  generated: '' | 's' | 'v';
  identity: '' | 'a' | 'd';
  defaultKey: Key | null;
  expression: string | null;
  storage: string | null;
  compression: string | null;
  statistics: number | null;
  options: string[] | null;
  foreignOptions: string[] | null;
  comment: string | null;
  securityLabels: Entry['securityLabels'];
  acl: AclItem[] | null;
}

export interface Relation {
  relkind: 'r' | 'p' | 'f' | 'v' | 'm';
  columns: Column[];
  isUnlogged: boolean;
  isPartition: boolean;
  hasChildren: boolean;
  parents: string[];
  parentKeys: Key[];
  primaryKey: string[] | null;
  /** INHERITS alone would put its columns in another order. */
  isReordered?: boolean;
  partitionKey: string | null;
  partitionBound: string | null;
  /** Another server may put a row of it into another partition. */
  mayRouteOtherwise: boolean;
  ofType: string | null;
  accessMethod: string | null;
  options: string[] | null;
  server: string | null;
  foreignOptions: string[] | null;
  replicaIdentity: string;
  rowSecurity: boolean;
  forcesRowSecurity: boolean;
  query: string | null;
  isPopulated: boolean;
  /** For a view that stands in for one of TimescaleDB's continuous aggregates: its options. */
  continuous?: string;
  counting: Counting;
  /** The server has NOT NULL constraints of their own, as from PostgreSQL 18 on. */
  tracksNotNull: boolean;
}

/** How to read a table's rows. */
export interface TableData {
  table: string;
  /** The name that the rows are read by. It differs for pgkit's record of migrations. */
  source: string;
  columns: Pick<Column, 'name' | 'type' | 'baseType' | 'identity'>[];
  primaryKey: string[] | null;
  /** The table, and those that it is a partition of. */
  partOf: Key[];
  /** For an extension's configuration table: the WHERE clause that picks the user's rows. */
  filter: string;
  /** Why not all of its rows can be read. */
  obstacle: 'privileges' | 'row-security' | 'standby' | null;
  counting: Counting;
  /** Planning a query of it could call a function of a role that is neither the caller nor a superuser. */
  plansOthersCode: boolean;
  /** The rows to read, if not all. */
  subset?: RowSet;
  mask?: TableMask;
}

interface IndexUse {
  table: string;
  index: string;
  isClustered: boolean;
  isReplicaIdentity: boolean;
}

/** An option list, in which a null value leaves the option out. */
export type Options = Record<string, string | boolean | null>;

export interface Details {
  schema: { isBuiltIn: boolean };
  extension: { into: string; isStandIn: boolean; cascades?: boolean };
  language: { isTrusted: boolean; handler: string; inline: string | null; validator: string | null };
  collation: { options: Options };
  enum: { labels: string[] };
  domain: { base: string; collation: string | null; notNull: boolean; default: string | null };
  composite: { columns: Column[] };
  range: { options: Options };
  'base-type': { options: Options };
  'shell-type': object;
  routine: { definition: string };
  aggregate: { signature: string; options: Options };
  operator: { operator: string; options: Options };
  cast: { function: string | null; method: 'f' | 'i' | 'b'; context: 'e' | 'a' | 'i' };
  transform: { fromSql: string | null; toSql: string | null };
  conversion: { isDefault: boolean; source: string; target: string; function: string };
  'access-method': { serves: 'INDEX' | 'TABLE'; handler: string };
  'operator-family': object;
  /** An operator or function that was added to a family, and is in none of its classes. */
  'family-member': { family: string; member: string; slot: string };
  'operator-class': { head: string; items: string[] };
  'search-parser': { options: Options };
  'search-template': { options: Options };
  dictionary: { template: string; options: string | null };
  'search-configuration': { parser: string; mappings: [token: string, dictionaries: string][] | null };
  wrapper: { handler: string | null; validator: string | null; connection: string | null; options: string[] | null };
  server: { wrapper: string; serverType: string | null; version: string | null; options: string[] | null };
  'user-mapping': { role: string | null; server: string; options: string[] | null; isHidden: boolean };
  sequence: {
    dataType: string;
    parameters: Record<'start' | 'increment' | 'min' | 'max' | 'cache', string>;
    cycles: boolean;
    isUnlogged: boolean;
    column: string | null;
    isIdentity: boolean;
  };
  relation: Relation;
  /** Stands for a view that is part of a loop, until its query can be given. */
  'view-placeholder': { columns: Column[] };
  /** Set once the table's children exist, which would inherit it. */
  'column-storage': { columns: Column[] };
  'partition-attachment': { table: string; bound: string };
  'sequence-ownership': { column: string };
  default: { table: string; column: string; expression: string; isSeparate?: boolean };
  check: {
    target: string;
    isOnDomain: boolean;
    constraint: string;
    definition: string;
    /** For a check that is NOT VALID: what a row has to meet. */
    unproven: string | null;
    isSeparate: boolean;
  };
  data: TableData;
  'sequence-value': {
    isReadable: boolean;
    value?: string;
    isCalled?: boolean;
    /** In place of a value: a query for the furthest one that its columns hold. */
    furthest?: string;
  };
  'large-object': { isReadable: boolean };
  key: IndexUse & {
    constraint: string;
    definition: string;
    only: boolean;
    options: string[] | null;
    indexComment?: string;
  };
  index: IndexUse & { definition: string; statistics: [column: number, target: number][] | null; keptOptions?: string };
  'index-attachment': { index: string };
  'foreign-key': {
    table: string;
    constraint: string;
    definition: string;
    references: Key;
    timing: string;
    isValid: boolean;
  };
  statistics: { definition: string; target: number | null };
  rule: { table: string; rule: string; definition: string; enabled: string; firesOnInsert: boolean };
  /** Without a definition, it is a partition's copy whose state differs from its parent's. */
  trigger: { table: string; trigger: string; definition: string | null; enabled: string; firesOnInsert: boolean };
  'row-security': { forced: boolean; enabled: boolean };
  policy: {
    table: string;
    policy: string;
    isPermissive: boolean;
    command: string;
    roles: (string | null)[];
    using: string | null;
    check: string | null;
  };
  publication: { allTables: boolean; exceptions: string[]; allSequences: boolean; options: Options };
  'publication-member': { publication: string; member: string };
  /** `origin` is its CONNECTION or SERVER clause, and null if only its name could be read. */
  subscription: { origin: string | null; publications: string[]; options: Options };
  /** With a role, it holds for that role in this database. */
  'database-setting': { role: string | null; setting: string; value: string };
  /** With `sql`, that of a continuous aggregate. */
  refresh: { sql?: string };
  /** What a stand-in recorded instead of doing. */
  'kept-call': { sql: string };
  /** A call by which Citus places or stores a table. It comes before the rows, which then go straight there. */
  distribution: { sql: string };
  /** ALTER ... DEPENDS ON EXTENSION */
  'extension-dependency': { extensions: string[] };
  'event-trigger': { event: string; tags: string[] | null; function: string; enabled: string };
  /** A member of an extension or of PostgreSQL itself whose privileges were changed. */
  member: {
    /** The target's extension may lack it, as the real one lacks some members of its stand-in. */
    mayBeMissing: boolean;
  };
  'default-privileges': { role: string; inSchema: string | null; objects: string };
}

export type Kind = keyof Details;
export type ObjectOf<K extends Kind> = Entry & { kind: K } & Details[K];
export type DatabaseObject = { [K in Kind]: ObjectOf<K> }[Kind];

/** A step for `owner` that has no catalog row of its own. */
export function stepFor<K extends Kind>(owner: Entry, kind: K, details: Details[K]): ObjectOf<K> {
  const { type, identity, schema, name, key } = owner;
  const step = {
    key: `${key}/${kind}`,
    type,
    identity,
    schema,
    name,
    owner: null,
    acl: null,
    comment: null,
    securityLabels: null,
    parent: key,
    dependsOn: new Set([key]),
    kind,
  };
  return Object.assign(step, details);
}

export function ofKind<K extends Kind>(objects: Iterable<DatabaseObject>, kind: K): ObjectOf<K>[] {
  const found: DatabaseObject[] = [];
  for (const object of objects) if (object.kind === kind) found.push(object);
  return found as ObjectOf<K>[];
}

/** That of the catalog row which the object is, or is a step for. */
export function oidOf(key: Key): number {
  return parseInt(key.slice(key.indexOf(':') + 1));
}

/** A table as a query names the rows that its foreign keys cover: with its partitions, but no other children. */
export function keyedRowsOf(table: DatabaseObject | undefined): string {
  return `${table?.kind === 'relation' && table.relkind === 'p' ? '' : 'ONLY '}${table?.identity ?? ''}`;
}
