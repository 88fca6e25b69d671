import type { DatabaseObject, Entry, Key, Kind } from '../dump/model.js';
import { columnsOf } from '../dump/write/annotations.js';
import { USER_ROLE } from '../engine/embedded/roles.js';
import { quoteLaterKeywords } from '../sql/later-keywords.js';
import { withPlainNames } from '../sql/plain-names.js';
import { grantsOf } from './grants.js';
import { partOf, type Item } from './item.js';
import { annotations, columnProperties, propertiesOf } from './properties.js';
import type { Reading, Terms } from './reading.js';

/** Steps of a dump, which show here as a property of the object that they are for. */
const FOLDED: Kind[] = [
  'default',
  'data',
  'refresh',
  'sequence-value',
  'sequence-ownership',
  'partition-attachment',
  'row-security',
];
/** These share their identity with the object that they are for. */
const STEP_TYPES: Partial<Record<Kind, string>> = {
  'index-attachment': 'attachment',
  'extension-dependency': 'dependency on an extension',
  'kept-call': 'call',
  distribution: 'call',
};

/** A database as a flat list, in which a part comes after its holder. */
export function itemsOf(reading: Reading, terms: Terms): Item[] {
  const { all, snapshot } = reading;
  const inScope = new Set(reading.objects);
  const items: Item[] = [];
  const made = new Map<Key, Item>();

  const add = (object: DatabaseObject | undefined): Item | undefined => {
    if (!object || !inScope.has(object) || !isCompared(object, reading, terms)) return undefined;
    const known = made.get(object.key);
    if (known) return known;
    // A partition is a table in its own right.
    const holder =
      object.kind === 'relation' || object.kind === 'member' ? undefined : add(all.get(object.parent ?? ''));
    const properties = { ...propertiesOf(object, reading, terms), owner: ownerOf(object, reading, terms) };
    const type = STEP_TYPES[object.kind] ?? object.type.replace(/^(?:table|domain) (?=constraint)/, '');
    const identity = withPlainNames(identityOf(object, reading));
    const name = withPlainNames(nameInHolder(object) ?? identity);
    // From 14 on, a procedure's IN is printed.
    const id = `${type} ${type === 'procedure' ? identity.replace(/(\(|, )IN /g, '$1') : identity}`;
    const columns = columnsOf(object);
    const item: Item = { id, type, name, holder, properties };
    item.columns = columns.map((column) => withPlainNames(column.name));
    item.isImplied = object.kind === 'index-attachment' || (object.kind === 'sequence' && holder !== undefined);
    item.isOnlyHolder = object.kind === 'member' || object.kind === 'default-privileges';
    made.set(object.key, item);
    items.push(item, ...grantsOf(item, object, object.acl, terms));
    for (const column of columns) {
      const part = partOf(item, 'column', withPlainNames(column.name), columnProperties(column, terms));
      part.isImplied = !column.isLocal || (object.kind === 'relation' && object.query !== null);
      items.push(part, ...grantsOf(part, object, column.acl && { initial: [], actual: column.acl }, terms));
    }
    return item;
  };
  for (const object of reading.objects) add(object);
  for (const { type, identity: name, ...entry } of reading.others)
    items.push({ id: `${type} ${name}`, type, name, properties: annotations(entry) });
  // The parser is that of 18.
  for (const value of items.flatMap(({ properties }) => Object.values(properties)))
    if (typeof value === 'object' && value) value.statement = quoteLaterKeywords(value.statement, snapshot.major);
  return items;
}

function identityOf(object: DatabaseObject, { migrator }: Reading): string {
  if (object.kind === 'default-privileges' && object.role === migrator) {
    const place = object.inSchema ? ` in schema ${object.inSchema}` : '';
    return `of the migrations' role${place} on ${object.objects.toLowerCase()}`;
  }
  return 'sql' in object && object.sql !== undefined ? object.sql : object.identity;
}

function isCompared({ kind, parent }: DatabaseObject, { all }: Reading, { halfReal, privileges }: Terms): boolean {
  if (kind === 'member') return privileges && !halfReal.has(all.get(parent ?? '')?.name ?? '');
  if (kind === 'family-member') return !all.has(parent ?? '');
  if (kind === 'kept-call') return !halfReal.has('timescaledb');
  return kind === 'default-privileges' ? privileges : !FOLDED.includes(kind);
}

function nameInHolder(object: DatabaseObject): string | undefined {
  if ('constraint' in object) return object.constraint;
  if (object.kind === 'trigger') return object.trigger;
  if (object.kind === 'index-attachment') return 'to its parent';
  if (object.kind === 'policy') return object.policy;
  return object.kind === 'rule' ? object.rule : undefined;
}

function ownerOf({ owner, type, name }: Entry, { isMigrated }: Reading, terms: Terms): string | undefined {
  // PostgreSQL 15 gave the schema public a new owner, which stands for the database's.
  const isDatabaseOwner = type === 'schema' && name === 'public' && owner === 'pg_database_owner';
  const isKnown =
    terms.owner && !(isMigrated && owner === USER_ROLE) && !(isDatabaseOwner && (isMigrated || terms.oldest < 15));
  return (isKnown && owner) || undefined;
}
