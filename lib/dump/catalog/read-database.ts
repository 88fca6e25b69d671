import type { RawBuilder } from 'kysely';
import type { Warning } from '../../engine/target-options.js';
import { stepFor, type Column, type DatabaseObject, type Entry, type Key, type Kind, type ObjectOf } from '../model.js';
import * as methods from './access-methods.js';
import { readColumns } from './columns.js';
import * as wide from './database-wide.js';
import { orderExtensionRows } from './extension-keys.js';
import { type Row } from './fragments.js';
import { settleInheritance } from './inheritance.js';
import { readDependencies, readInventory, type Dependency, type Listed } from './inventory.js';
import { restoreKept } from './kept.js';
import { findSupportSchema, publishMigrations } from './own-objects.js';
import { restoreDistribution } from './real-citus.js';
import * as relations from './relations.js';
import * as routines from './routines.js';
import { readSharedObjects } from './shared-objects.js';
import type { Snapshot } from './snapshot.js';
import * as types from './types.js';

/** The kinds whose rows need nothing more. */
const READERS: { [K in Kind]?: (snapshot: Snapshot) => RawBuilder<Row<K>> } = {
  schema: wide.schemas,
  collation: types.collations,
  enum: types.enums,
  domain: types.domains,
  range: types.ranges,
  'base-type': types.baseTypes,
  'shell-type': types.shellTypes,
  routine: routines.routines,
  aggregate: routines.aggregates,
  cast: routines.casts,
  language: routines.languages,
  transform: routines.transforms,
  conversion: routines.conversions,
  'access-method': methods.accessMethods,
  'operator-family': methods.families,
  'family-member': methods.familyMembers,
  'operator-class': methods.classes,
  'search-parser': wide.searchParsers,
  'search-template': wide.searchTemplates,
  dictionary: wide.dictionaries,
  'search-configuration': wide.searchConfigurations,
  wrapper: wide.wrappers,
  server: wide.servers,
  'user-mapping': wide.userMappings,
  check: relations.checks,
  'foreign-key': relations.foreignKeys,
  statistics: relations.statistics,
  rule: relations.rules,
  trigger: relations.triggers,
  policy: relations.policies,
  publication: wide.publications,
  'publication-member': wide.publicationMembers,
  'event-trigger': routines.eventTriggers,
  'default-privileges': wide.defaultPrivileges,
  'large-object': wide.largeObjects,
};

/** What is left of these was inherited from a parent table, is written with its column, or came with an extension. */
const IMPLIED_TYPES = [
  'table constraint',
  'domain constraint',
  'trigger',
  'default value',
  'publication excluded relation',
  'operator of access method',
  'function of access method',
];

export interface Database {
  objects: Map<Key, DatabaseObject>;
  /** Objects of kinds that pgkit cannot write. */
  unsupported: Entry[];
}

/** Makes the row itself the object. A copy would become a hash table in V8, which slows all later work by half. */
function asObject<K extends Kind>(kind: K, entry: Listed, row: Row<K>): ObjectOf<K> {
  const object = row as Partial<Entry> & { kind?: K };
  object.kind = kind;
  object.type = entry.type;
  object.identity ??= entry.identity;
  object.schema = entry.schema;
  object.name = entry.name;
  object.owner = entry.owner;
  object.acl ??= entry.acl;
  object.comment = entry.comment;
  object.securityLabels = entry.securityLabels;
  object.dependsOn = new Set();
  return object as ObjectOf<K>;
}

class DatabaseReader {
  private readonly objects = new Map<Key, DatabaseObject>();
  private readonly listed = new Map<Key, Listed>();
  /**
   * For an object that comes into being with another, such as an array type or a member of an extension: that other.
   */
  private readonly wholes = new Map<Key, Key>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly warn: (warning: Warning) => void,
  ) {}

  async read(): Promise<Database> {
    const { snapshot, objects, listed, wholes } = this;
    // All are asked for at once, and each is worked on while the server answers the next.
    const answers = {
      inventory: readInventory(snapshot),
      dependencies: readDependencies(snapshot),
      columns: readColumns(snapshot),
      relations: snapshot.rows(relations.relations(snapshot)),
      sequences: snapshot.rows(relations.sequences()),
      keys: snapshot.rows(relations.keys(snapshot)),
      indexes: snapshot.rows(relations.indexes(snapshot)),
      composites: snapshot.rows(types.composites()),
      operators: snapshot.rows(routines.operators()),
      extensions: snapshot.rows(wide.extensions()),
      shared: readSharedObjects(snapshot),
    };
    const plain = Object.entries(READERS).map(([kind, reader]) => ({
      kind: kind as Kind,
      rows: snapshot.rows<object>(reader(snapshot)),
    }));
    // A failure is thrown below, by the first that it hits.
    void Promise.allSettled([...Object.values(answers), ...plain.map(({ rows }) => rows)]);

    const inventory = await answers.inventory;
    const supportSchema = findSupportSchema(inventory);
    for (const entry of inventory) if (entry.schema !== supportSchema) listed.set(entry.key, entry);
    const dependencies = await answers.dependencies;
    for (const { from, to, type } of dependencies)
      if (from !== to && (type === 'e' || (type === 'i' && !wholes.has(from)))) wholes.set(from, to);

    const columns = await answers.columns;
    this.addRelations(await answers.relations, columns);
    this.addSequences(await answers.sequences);
    this.addIndexes(await answers.keys, await answers.indexes);
    for (const { key, relation } of await answers.composites)
      this.add('composite', { key, columns: columns.get(relation) ?? [] });
    for (const row of await answers.operators)
      if (row.isShell) listed.delete(row.key);
      else this.add('operator', row);
    this.addExtensions(await answers.extensions);
    for (const { kind, rows } of plain) for (const row of await rows) this.add(kind, row as Row<Kind>);

    const unsupported = this.settleRest();
    this.link(dependencies, new Set(unsupported.map(({ key }) => key)));
    this.addExtensionDependencies(dependencies);
    settleInheritance(objects, columns);
    const foreignKeys = await plain.find(({ kind }) => kind === 'foreign-key')?.rows;
    orderExtensionRows(objects, foreignKeys as Row<'foreign-key'>[]);
    for (const object of await answers.shared) objects.set(object.key, object);
    await restoreDistribution(snapshot, objects);
    if (supportSchema) await restoreKept(snapshot, supportSchema, objects);
    publishMigrations(objects);
    return { objects, unsupported };
  }

  /** Deals with what is listed and has not been added, and gives what pgkit cannot write. */
  private settleRest(): Entry[] {
    const { objects, listed, wholes } = this;
    const unsupported: Entry[] = [];
    for (const entry of listed.values()) {
      if (objects.has(entry.key)) continue;
      const whole = objects.get(this.wholeOf(entry.key));
      if (entry.acl && (entry.isBuiltIn || whole?.kind === 'extension')) {
        objects.set(`${entry.key}/member`, {
          ...stepFor({ ...entry, dependsOn: new Set() }, 'member', {
            mayBeMissing: whole?.kind === 'extension' && whole.isStandIn,
          }),
          acl: entry.acl,
          parent: whole?.key,
        });
      } else if (entry.comment !== null && whole?.kind === 'key') {
        whole.indexComment = entry.comment;
      } else if (!entry.isBuiltIn && !wholes.has(entry.key) && !IMPLIED_TYPES.includes(entry.type)) {
        unsupported.push({ ...entry, dependsOn: new Set() });
      }
    }
    return unsupported;
  }

  private link(dependencies: Dependency[], unsupported: Set<Key>): void {
    const { objects } = this;
    const depend = (object: DatabaseObject, part: Key): void => {
      const key = this.wholeOf(part);
      if (key !== object.key && (objects.has(key) || unsupported.has(key))) object.dependsOn.add(key);
    };
    for (const object of objects.values()) {
      for (const key of object.dependsOn) {
        if (objects.has(key)) continue;
        object.dependsOn.delete(key);
        if (this.wholes.has(key)) depend(object, key);
      }
      if (object.parent && (object.kind !== 'sequence' || object.isIdentity)) depend(object, object.parent);
    }
    for (const { from, to, type } of dependencies) {
      const dependent = objects.get(from) ?? objects.get(this.wholeOf(from));
      // A sequence is created before the table that owns it, and an index before the one that it is attached to.
      const isLater =
        (dependent?.kind === 'sequence' && type === 'a') ||
        (type === 'P' && dependent?.kind !== 'trigger') ||
        type === 'S';
      if (dependent && !isLater && (dependent.kind !== 'extension' || dependent.key === from)) depend(dependent, to);
    }
  }

  private addExtensions(rows: (Row<'extension'> & { ownComment: string | null })[]): void {
    for (const [index, row] of rows.entries()) {
      const extension = this.add('extension', row);
      if (extension?.comment === row.ownComment) extension.comment = null;
      // A stand-in does not know what the real one requires, but its input created those first.
      if (extension && row.isStandIn) extension.follows = rows.slice(0, index).map(({ key }) => key);
    }
  }

  private addExtensionDependencies(dependencies: Dependency[]): void {
    for (const { from, to, type } of dependencies) {
      const [object, extension] = type === 'x' ? [this.objects.get(from), this.objects.get(to)] : [];
      if (!object || !extension) continue;
      const step = this.objects.get(`${from}/extension-dependency`);
      if (step?.kind === 'extension-dependency') step.extensions.push(extension.identity);
      else this.addStep(object, 'extension-dependency', { extensions: [extension.identity] });
    }
  }

  private wholeOf(key: Key): Key {
    const whole = this.objects.has(key) ? undefined : this.wholes.get(key);
    return whole === undefined ? key : this.wholeOf(whole);
  }

  /** Parts of other objects are not added, nor the indexes, triggers and so on of an extension's tables. */
  private add<K extends Kind>(kind: K, row: Row<K>, standsAlone = false): ObjectOf<K> | undefined {
    const entry = this.listed.get(row.key);
    if (!entry || (entry.isBuiltIn && kind !== 'schema')) return undefined;
    const isOfMember = typeof row.parent === 'string' && this.wholes.has(row.parent);
    if (isOfMember && kind !== 'policy') this.wholes.set(row.key, this.wholes.get(row.key) ?? row.parent ?? '');
    if (this.wholes.has(row.key) && (!standsAlone || isOfMember)) return undefined;
    const object = asObject(kind, entry, row);
    this.objects.set(row.key, object as DatabaseObject);
    return object;
  }

  private addStep(...[owner, kind, details]: Parameters<typeof stepFor>): DatabaseObject {
    const step = stepFor(owner, kind, details) as DatabaseObject;
    this.objects.set(step.key, step);
    return step;
  }

  /** An extension's configuration table or sequence, whose content is the user's. */
  private configuration(key: Key): Entry | undefined {
    const entry = this.listed.get(key);
    return entry && { ...entry, dependsOn: new Set() };
  }

  private addRelations(rows: relations.RelationRow[], columnsOf: Map<Key, Column[]>): void {
    for (const row of rows) {
      const { key, relkind, partitionBound, primaryKey, filter, obstacle, rowSecurity, forcesRowSecurity } = row;
      const partitionOf = row.isPartition ? row.parentKeys[0] : null;
      const columns = columnsOf.get(key) ?? [];
      const relation = this.add(
        'relation',
        Object.assign(row, { columns, parent: partitionOf, tracksNotNull: this.snapshot.major >= 18 }),
      );
      const holder = relation ?? (filter === null ? undefined : this.configuration(key));
      if (holder && relkind === 'r') {
        this.addStep(holder, 'data', {
          table: holder.identity,
          source: holder.identity,
          columns: columns.filter(({ generated }) => !generated),
          partOf: [key, ...row.ancestors],
          primaryKey,
          filter: filter ?? '',
          obstacle,
          counting: row.counting,
          plansOthersCode: row.plansOthersCode,
        });
      }
      if (!relation) continue;
      for (const { defaultKey, name, expression, generated } of columns) {
        if (defaultKey === null || generated) continue;
        this.add('default', {
          key: defaultKey,
          parent: key,
          table: relation.identity,
          column: name,
          expression: expression ?? '',
        });
      }
      for (const column of columns) this.separateUnvalidatedNotNull(relation, column);
      if (partitionBound !== null)
        this.addStep(relation, 'partition-attachment', { table: row.parents[0] ?? '', bound: partitionBound });
      if (rowSecurity || forcesRowSecurity)
        this.addStep(relation, 'row-security', { enabled: rowSecurity, forced: forcesRowSecurity });
      if (relkind === 'm' && row.isPopulated) this.addStep(relation, 'refresh', {});
    }
  }

  /** Like an unvalidated check, it has to wait for the rows. */
  private separateUnvalidatedNotNull(table: Entry, column: Column): void {
    const own = column.notNullConstraint;
    if (own?.isValid !== false) return;
    const definition = `NOT NULL ${column.name}${own.noInherit ? ' NO INHERIT' : ''} NOT VALID`;
    const step = stepFor(table, 'check', {
      target: table.identity,
      isOnDomain: false,
      constraint: own.name,
      definition,
      unproven: `pg_catalog.num_nulls(${column.name}) = 0`,
      isSeparate: true,
    });
    const key = `${step.key}/${own.name}`;
    this.objects.set(key, {
      ...step,
      key,
      type: 'table constraint',
      identity: `${own.name} on ${table.identity}`,
      comment: own.comment,
    });
    column.notNullConstraint = null;
  }

  private addSequences(rows: relations.SequenceRow[]): void {
    for (const row of rows) {
      const sequence = this.add('sequence', row, row.isIdentity);
      const holder = sequence ?? (row.isConfiguration ? this.configuration(row.key) : undefined);
      if (holder) this.addStep(holder, 'sequence-value', { isReadable: row.isReadable });
      const table = this.objects.get(row.parent ?? '');
      if (!sequence || !table) continue;
      // It changes hands with its table.
      sequence.owner = null;
      // Before PostgreSQL 15 no sequence is unlogged, and none can be told to be logged.
      if (row.isIdentity && this.snapshot.major < 15 && table.kind === 'relation')
        sequence.isUnlogged = table.isUnlogged;
      if (!row.isIdentity)
        this.addStep(sequence, 'sequence-ownership', { column: `${table.identity}.${row.column ?? ''}` }).dependsOn.add(
          table.key,
        );
    }
  }

  private addIndexes(keys: relations.KeyRow[], indexes: relations.IndexRow[]): void {
    const attach = (
      index: (Entry & { index: string }) | undefined,
      { attachesTo, attachesToKey }: relations.Attachable,
    ): void => {
      if (!index || attachesTo === null) return;
      const step = this.addStep({ ...index, identity: index.index }, 'index-attachment', { index: attachesTo });
      step.dependsOn.add(attachesToKey ?? '').add(`${index.parent ?? ''}/partition-attachment`);
    };
    for (const row of keys) attach(this.add('key', row), row);
    for (const row of indexes) {
      if (!row.isBroken) attach(this.add('index', row), row);
      else if (this.listed.delete(row.key))
        this.warn({
          message:
            `the index ${row.index} is left out: ` + 'it is invalid, as a failed CREATE INDEX CONCURRENTLY leaves one',
        });
    }
  }
}

/** Reads the whole catalog, in a number of queries that does not depend on what is in it. */
export function readDatabase(snapshot: Snapshot, warn: (warning: Warning) => void): Promise<Database> {
  return new DatabaseReader(snapshot, warn).read();
}
