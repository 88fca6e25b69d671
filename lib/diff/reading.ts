import { readDatabase, type Database } from '../dump/catalog/read-database.js';
import type { Snapshot } from '../dump/catalog/snapshot.js';
import { ofKind, type DatabaseObject, type Entry, type Key } from '../dump/model.js';
import { settleObstacles } from '../dump/obstacles.js';
import { DATA_KINDS } from '../dump/select.js';
import { readSequenceValues } from '../dump/sequences.js';
import type { DiffOptions } from './diff-types.js';
import { Scope } from './scope.js';
import type { Side } from './sides.js';

/** Each piece is hashed by itself, so that the server never holds a whole object. */
const LARGE_OBJECT_DIGESTS = `
  SELECT 'large object ' || oid AS name, (
    SELECT pg_catalog.format('%s bytes, digest %s', size,
      left(encode(sha256(string_agg(sha256(lo_get(oid, start, 262144)), '' ORDER BY start)), 'hex'), 32))
    FROM generate_series(0, size, 262144) start) AS content
  FROM unnest($1::oid[]) oid, lo_lseek64(lo_open(oid, 262144), 0, 2) size`;

type OpenSide = Side & { snapshot: Snapshot };

/** What is compared of one side. */
export interface Reading extends OpenSide {
  all: Map<Key, DatabaseObject>;
  objects: DatabaseObject[];
  /** Of kinds that the model does not describe. Only their presence is compared. */
  others: Entry[];
  /** By `large object OID`. */
  contents: Map<string, string>;
}

/** What both sides can be held to. */
export interface Terms extends Required<Pick<DiffOptions, 'owner' | 'privileges' | 'schemaOnly'>> {
  /** The major versions of the two servers. */
  oldest: number;
  newest: number;
  /** The extensions that are real on one side, and a stand-in on the other. */
  halfReal: Set<string>;
}

export async function readBoth(
  from: OpenSide,
  to: OpenSide,
  options: DiffOptions,
): Promise<{ before: Reading; after: Reading; terms: Terms }> {
  const read = async ({ snapshot, label, catalog }: OpenSide): Promise<Database> => {
    await snapshot.begin(undefined, options.lockWaitTimeout);
    return (
      catalog ?? readDatabase(snapshot, ({ message }) => options.onWarning?.({ message: `in ${label}, ${message}` }))
    );
  };
  const databases = await Promise.all([read(from), read(to)]);
  const extensions = databases.flatMap(({ objects }) => ofKind(objects.values(), 'extension'));
  const real = new Set(extensions.flatMap(({ name, isStandIn }) => (isStandIn ? [] : name)));
  const halfReal = new Set(extensions.flatMap(({ name, isStandIn }) => (isStandIn && real.has(name) ? name : [])));
  const { owner = true, privileges = true, schemaOnly = false } = options;
  const majors = [from.snapshot.major, to.snapshot.major];
  const terms = { owner, privileges, schemaOnly, halfReal, oldest: Math.min(...majors), newest: Math.max(...majors) };

  const scope = new Scope(options, from.isMigrated === true || to.isMigrated === true);
  const chosen = databases.map((database) => scope.of(database));
  scope.checkPatterns();
  const finish = async (side: OpenSide, index: 0 | 1): Promise<Reading> => {
    const { objects: all } = databases[index];
    const { objects: inScope = [], others = [] } = chosen[index] ?? {};
    const isData = ({ kind }: DatabaseObject): boolean => DATA_KINDS.includes(kind) || kind === 'large-object';
    const objects = schemaOnly ? inScope.filter((object) => !isData(object)) : inScope;
    const readable = settleObstacles(objects, all, options);
    await readSequenceValues(side.snapshot, readable);
    const oids = ofKind(objects, 'large-object').map(({ identity }) => identity);
    const digests = await side.snapshot.connection.rows<{ name: string; content: string }>(LARGE_OBJECT_DIGESTS, [
      oids,
    ]);
    return { ...side, all, objects, others, contents: new Map(digests.map(({ name, content }) => [name, content])) };
  };
  const [before, after] = await Promise.all([finish(from, 0), finish(to, 1)]);
  return { before, after, terms };
}
