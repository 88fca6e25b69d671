import { readDatabase, type Database } from '../dump/catalog/read-database.js';
import type { Snapshot } from '../dump/catalog/snapshot.js';
import { ofKind, type DatabaseObject, type Entry, type Key } from '../dump/model.js';
import { settleObstacles } from '../dump/obstacles.js';
import { DATA_KINDS } from '../dump/select.js';
import { readSequenceValues } from '../dump/sequences.js';
import { USER_ROLE } from '../engine/embedded/roles.js';
import { PgkitError } from '../errors.js';
import { readContents, readDisabledKeys, readInvalidIndexes } from './beyond-dump.js';
import type { DiffOptions } from './diff-types.js';
import { Scope } from './scope.js';
import type { Side } from './sides.js';

type OpenSide = Side & { snapshot: Snapshot };

/** What is compared of one side. */
export interface Reading extends OpenSide {
  all: Map<Key, DatabaseObject>;
  objects: DatabaseObject[];
  /** Of kinds that the model does not describe. Only their presence is compared. */
  others: Entry[];
  contents: Map<number, string>;
  disabledKeys: Set<number>;
  /** Against a folder of migrations: the role that has run them here, as far as can be told. */
  migrator: string | undefined;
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
  const read = async ({ snapshot, catalog }: OpenSide): Promise<Database> => {
    await snapshot.begin(undefined, options.lockWaitTimeout);
    // It warns only of the invalid indexes.
    const { objects, unsupported } = catalog ?? (await readDatabase(snapshot, () => undefined));
    return { objects, unsupported: [...unsupported, ...(await readInvalidIndexes(snapshot))] };
  };
  const databases = await Promise.all([read(from), read(to)]);
  const extensions = databases.flatMap(({ objects }) => ofKind(objects.values(), 'extension'));
  const real = new Set(extensions.flatMap(({ name, isStandIn }) => (isStandIn ? [] : name)));
  const halfReal = new Set(extensions.flatMap(({ name, isStandIn }) => (isStandIn && real.has(name) ? name : [])));
  const { owner = true, privileges = true, schemaOnly = false } = options;
  const majors = [from.snapshot.major, to.snapshot.major];
  const terms = { owner, privileges, schemaOnly, halfReal, oldest: Math.min(...majors), newest: Math.max(...majors) };

  const hasMigrations = from.isMigrated === true || to.isMigrated === true;
  const scope = new Scope(options, hasMigrations);
  const chosen = [scope.of(databases[0]), scope.of(databases[1])] as const;
  scope.checkPatterns();
  const finish = async (side: OpenSide, index: 0 | 1): Promise<Reading> => {
    const { snapshot, isMigrated } = side;
    const [{ objects: all }, { objects: inScope, others }] = [databases[index], chosen[index]];
    const isData = ({ kind }: DatabaseObject): boolean => DATA_KINDS.includes(kind) || kind === 'large-object';
    const objects = schemaOnly ? inScope.filter((object) => !isData(object)) : inScope;
    await readSequenceValues(snapshot, readableOf(objects, all, side.label, options));
    const largeObjects = ofKind(objects, 'large-object').map(({ identity }) => identity);
    return {
      ...{ ...side, all, objects, others },
      contents: await readContents(snapshot, largeObjects),
      disabledKeys: await readDisabledKeys(snapshot),
      migrator: isMigrated ? USER_ROLE : hasMigrations ? commonestOwner(objects) : undefined,
    };
  };
  const [before, after] = await Promise.all([finish(from, 0), finish(to, 1)]);
  return { before, after, terms };
}

/** As in a dump, it is an error if a user's rows cannot be read. */
function readableOf(
  objects: DatabaseObject[],
  all: Map<Key, DatabaseObject>,
  label: string,
  { onWarning }: DiffOptions,
): DatabaseObject[] {
  const unread = new Set<DatabaseObject>(ofKind(objects, 'sequence-value').filter(({ isReadable }) => !isReadable));
  if (unread.size > 0) {
    const detail = Array.from(unread, ({ identity }) => identity).join(', ');
    onWarning?.({ message: `in ${label}, these sequences cannot be read, so their values are not compared`, detail });
  }
  const inSide: DiffOptions['onWarning'] = (warning) =>
    onWarning?.({ ...warning, message: `in ${label}, ${warning.message}` });
  try {
    return settleObstacles(
      objects.filter((object) => !unread.has(object)),
      all,
      { onWarning: inSide },
    );
  } catch (error) {
    if (!(error instanceof PgkitError)) throw error;
    throw new PgkitError(error.code, `in ${label}, ${error.message}`, {
      hint: 'use a role that may read all, or pass --schema-only or --exclude-table-data',
    });
  }
}

function commonestOwner(objects: DatabaseObject[]): string | undefined {
  const counts = new Map<string | null, number>();
  for (const { owner } of ofKind(objects, 'relation')) counts.set(owner, (counts.get(owner) ?? 0) + 1);
  return [...counts].sort(([, left], [, right]) => right - left)[0]?.[0] ?? undefined;
}
