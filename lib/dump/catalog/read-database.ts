import type { RawBuilder } from 'kysely';
import type { Warning } from '../../engine/target-options.js';
import { stepFor, type Column, type DatabaseObject, type Entry, type Key, type Kind, type ObjectOf } from '../model.js';
import * as wide from './database-wide.js';
import { readDependencies, readInventory, type Listed } from './inventory.js';
import { restoreKept } from './kept.js';
import { findSupportSchema, publishMigrations } from './own-objects.js';
import * as relations from './relations.js';
import * as routines from './routines.js';
import type { Row, Snapshot } from './snapshot.js';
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
  dictionary: wide.dictionaries,
  'search-configuration': wide.searchConfigurations,
  wrapper: wide.wrappers,
  server: wide.servers,
  'user-mapping': wide.userMappings,
  default: relations.defaults,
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

/** What is left of these was inherited from a parent table, or is written with its column. */
const IMPLIED_TYPES = ['table constraint', 'domain constraint', 'trigger', 'default value'];

export interface Database {
  objects: Map<Key, DatabaseObject>;
  /** Objects of kinds that pgkit cannot write. */
  unsupported: Entry[];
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
    const inventory = await readInventory(snapshot);
    const supportSchema = findSupportSchema(inventory);
    for (const entry of inventory) if (entry.schema !== supportSchema) listed.set(entry.key, entry);

    const dependencies = await readDependencies(snapshot);
    for (const { from, to, type } of dependencies)
      if (from !== to && (type === 'e' || (type === 'i' && !wholes.has(from)))) wholes.set(from, to);

    const columns = await relations.readColumns(snapshot);

    const readKind = async ([kind, reader]: [
      string,
      (snapshot: Snapshot) => RawBuilder<{ key: Key }>,
    ]): Promise<void> => {
      for (const row of await snapshot.rows(reader(snapshot))) this.add(kind as Kind, row as Row<Kind>);
    };
    // They are answered in this order.
    await Promise.all([
      this.readRelations(columns),
      this.readSequences(),
      ...Object.entries(READERS).map(readKind),
      this.readIndexes(),
    ]);
    for (const { key, relation } of await snapshot.rows(types.composites()))
      this.add('composite', { key, columns: columns.get(relation) ?? [] });
    for (const row of await snapshot.rows(routines.operators()))
      if (row.isShell) listed.delete(row.key);
      else this.add('operator', row);
    const earlierExtensions: Key[] = [];
    for (const row of await snapshot.rows(wide.extensions())) {
      const extension = this.add('extension', row);
      if (extension?.comment === row.ownComment) extension.comment = null;
      // A stand-in does not know what the real one requires, but its input created those first.
      if (extension && row.isStandIn) extension.follows = [...earlierExtensions];
      earlierExtensions.push(row.key);
    }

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
    for (const { from, to, type } of dependencies) {
      const dependent = objects.get(this.wholeOf(from));
      // A sequence is created before the table that owns it, and an index before the one that it is attached to.
      const isLater =
        (dependent?.kind === 'sequence' && type === 'a') ||
        (type === 'P' && dependent?.kind !== 'trigger') ||
        type === 'S';
      if (dependent && !isLater && (dependent.kind !== 'extension' || dependent.key === from))
        dependent.dependsOn.add(to);
    }
    const unsupportedKeys = new Set(unsupported.map(({ key }) => key));
    const isKnown = (key: Key): boolean => objects.has(key) || unsupportedKeys.has(key);
    for (const object of objects.values()) {
      const needed = [...object.dependsOn];
      if (object.parent && (object.kind !== 'sequence' || object.isIdentity)) needed.push(object.parent);
      object.dependsOn.clear();
      for (const key of needed.map((part) => this.wholeOf(part)))
        if (key !== object.key && isKnown(key)) object.dependsOn.add(key);
    }
    if (supportSchema) await restoreKept(snapshot, supportSchema, objects);
    publishMigrations(objects);
    return { objects, unsupported };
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
    // Spreading would give each object a hidden class of its own, which doubles the time and memory of a large schema.
    const object = Object.assign({}, entry, row, { kind, dependsOn: new Set() }) as ObjectOf<K>;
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

  private async readRelations(columnsOf: Map<Key, Column[]>): Promise<void> {
    for (const row of await this.snapshot.rows(relations.relations())) {
      const {
        key,
        relkind,
        partitionBound,
        partitionOf,
        primaryKey,
        filter,
        isFiltered,
        rowSecurity,
        forcesRowSecurity,
      } = row;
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
          isFiltered,
          counting: row.counting,
          plansOthersCode: row.plansOthersCode,
        });
      }
      if (!relation) continue;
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

  private async readSequences(): Promise<void> {
    for (const row of await this.snapshot.rows(relations.sequences())) {
      const sequence = this.add('sequence', row, row.isIdentity);
      const holder = sequence ?? (row.isConfiguration ? this.configuration(row.key) : undefined);
      if (holder) this.addStep(holder, 'sequence-value', {});
      const table = this.objects.get(row.parent ?? '');
      if (!sequence || !table) continue;
      // It changes hands with its table.
      sequence.owner = null;
      if (!row.isIdentity)
        this.addStep(sequence, 'sequence-ownership', { column: `${table.identity}.${row.column ?? ''}` }).dependsOn.add(
          table.key,
        );
    }
  }

  private async readIndexes(): Promise<void> {
    const attach = (
      index: (Entry & { index: string }) | undefined,
      { attachesTo, attachesToKey }: relations.Attachable,
    ): void => {
      if (!index || attachesTo === null) return;
      const step = this.addStep({ ...index, identity: index.index }, 'index-attachment', { index: attachesTo });
      step.dependsOn.add(attachesToKey ?? '').add(`${index.parent ?? ''}/partition-attachment`);
    };
    for (const row of await this.snapshot.rows(relations.keys())) attach(this.add('key', row), row);
    for (const row of await this.snapshot.rows(relations.indexes())) {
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
