import { quoteLiteral } from '../../sql/quote.js';
import { tokenize } from '../../sql/tokens.js';
import type { Column, DatabaseObject, ObjectOf } from '../model.js';
import { foreignOptions, indentedList, statements, storageOptions, words, type Piece } from './clauses.js';

const STORAGE: Partial<Record<string, string>> = { p: 'PLAIN', e: 'EXTERNAL', m: 'MAIN', x: 'EXTENDED' };
const REPLICA_IDENTITY: Partial<Record<string, string>> = { f: 'FULL', n: 'NOTHING' };

export function typeOf({ type, collation }: Column): string {
  return words(type, collation && `COLLATE ${collation}`);
}

export function sequenceOptions({
  parameters: { start, increment, min, max, cache },
  cycles,
}: ObjectOf<'sequence'>): string {
  return words(
    `START WITH ${start} INCREMENT BY ${increment} MINVALUE ${min} MAXVALUE ${max} CACHE ${cache}`,
    cycles && 'CYCLE',
  );
}

export function inlineChecks(parts: DatabaseObject[]): string[] {
  return parts.flatMap((part) =>
    part.kind === 'check' && !part.isSeparate ? `CONSTRAINT ${part.constraint} ${part.definition}` : [],
  );
}

/** A name that PostgreSQL 18 made up is left out, so that the table loads on older versions too. */
function specialNotNull({ name, notNullConstraint: own }: Column): string | undefined {
  if (!own || (!own.noInherit && own.comment === null && /^.[^_]*_.+_not_null\d*"?$/.test(own.name))) return undefined;
  return words(`CONSTRAINT ${own.name} NOT NULL ${name}`, own.noInherit && 'NO INHERIT');
}

/** `parts` are the objects that belong to it: its defaults, checks and sequences among them. */
export function createRelation(
  relation: ObjectOf<'relation'>,
  parts: DatabaseObject[],
  hasPlaceholder: boolean,
): string {
  const { identity, relkind, columns, options, isPartition, ofType } = relation;
  const query = relation.query?.replace(/;$/, '');
  const using = relation.accessMethod && `USING ${relation.accessMethod}`;
  const isInlineDefault = (column: Column): boolean =>
    parts.some((part) => part.key === column.defaultKey && part.kind === 'default' && !part.isSeparate);
  // A partition is created on its own and then attached, which keeps the order of its columns.
  const isSpeltOut = (column: Column): boolean =>
    query === undefined && ofType === null && (column.isLocal || isPartition);
  const needsNotNull = (column: Column): boolean =>
    column.notNull &&
    specialNotNull(column) === undefined &&
    (isPartition ||
      !column.parentHasNotNull ||
      column.notNullConstraint !== null ||
      (column.isLocal && !relation.tracksNotNull));

  const identityOf = (column: Column): DatabaseObject | undefined =>
    parts.find((part) => part.kind === 'sequence' && part.isIdentity && part.column === column.name);
  const definition = (column: Column): string => {
    const sequence = identityOf(column);
    return words(
      `${column.name} ${column.type}`,
      foreignOptions(column.foreignOptions),
      column.collation && `COLLATE ${column.collation}`,
      isInlineDefault(column) && `DEFAULT ${column.expression ?? ''}`,
      column.generated &&
        `GENERATED ALWAYS AS (${column.expression ?? ''}) ${column.generated === 's' ? 'STORED' : 'VIRTUAL'}`,
      sequence?.kind === 'sequence' &&
        `GENERATED ${column.identity === 'a' ? 'ALWAYS' : 'BY DEFAULT'} AS IDENTITY ` +
          `(SEQUENCE NAME ${sequence.identity} ${sequenceOptions(sequence)})`,
      needsNotNull(column) && 'NOT NULL',
    );
  };
  const alter = `ALTER TABLE ${relation.hasChildren ? 'ONLY ' : ''}${identity}`;
  const alterations = (column: Column): Piece[] => {
    const sequence = identityOf(column);
    const changes = [
      !isSpeltOut(column) && isInlineDefault(column) && `SET DEFAULT ${column.expression ?? ''}`,
      !isPartition && column.parentHasDefault && column.expression === null && 'DROP DEFAULT',
      !isSpeltOut(column) && column.overridesExpression && `SET EXPRESSION AS (${column.expression ?? ''})`,
      !isSpeltOut(column) && needsNotNull(column) && 'SET NOT NULL',
      column.storage && `SET STORAGE ${STORAGE[column.storage] ?? ''}`,
      column.compression && `SET COMPRESSION ${column.compression === 'l' ? 'lz4' : 'pglz'}`,
      column.statistics !== null && `SET STATISTICS ${column.statistics}`,
      storageOptions('SET', column.options),
    ];
    return [
      ...changes.map((change) => change && `${alter} ALTER COLUMN ${column.name} ${change}`),
      ...(sequence?.kind === 'sequence'
        ? [
            sequence.dataType !== column.type &&
              `ALTER SEQUENCE ${sequence.identity} AS ${sequence.dataType} ${sequenceOptions(sequence)}`,
            sequence.isUnlogged !== relation.isUnlogged &&
              `ALTER SEQUENCE ${sequence.identity} SET ${sequence.isUnlogged ? 'UNLOGGED' : 'LOGGED'}`,
          ]
        : []),
    ];
  };

  const notNulls = columns.flatMap((column) => specialNotNull(column) ?? []);
  const elements = [...columns.filter(isSpeltOut).map(definition), ...notNulls, ...inlineChecks(parts)];
  const asQuery = `AS\n${query ?? ''}`;
  const creations = {
    v: () =>
      words(
        hasPlaceholder ? 'CREATE OR REPLACE VIEW' : 'CREATE VIEW',
        identity,
        storageOptions('WITH', options),
        asQuery,
      ),
    m: () =>
      `${words('CREATE MATERIALIZED VIEW', identity, using, storageOptions('WITH', options), asQuery)}\n  WITH NO DATA`,
    table: () =>
      words(
        words('CREATE', relation.isUnlogged && 'UNLOGGED', relkind === 'f' && 'FOREIGN', 'TABLE', identity),
        ofType && `OF ${ofType}`,
        (ofType === null || elements.length > 0) && indentedList(elements),
        !isPartition && relation.parents.length > 0 && `INHERITS (${relation.parents.join(', ')})`,
        relation.partitionKey && `PARTITION BY ${relation.partitionKey}`,
        using,
        storageOptions('WITH', options),
        relation.server && `SERVER ${relation.server}`,
        foreignOptions(relation.foreignOptions),
      ),
  };
  if (relation.continuous !== undefined)
    return statements(`CREATE MATERIALIZED VIEW ${identity} WITH (${relation.continuous}) ${asQuery}\n  WITH NO DATA`);
  const replicaIdentity = relkind === 'r' || relkind === 'p' ? REPLICA_IDENTITY[relation.replicaIdentity] : undefined;
  return statements(
    creations[relkind === 'v' || relkind === 'm' ? relkind : 'table'](),
    ...columns.flatMap(alterations),
    replicaIdentity && `${alter} REPLICA IDENTITY ${replicaIdentity}`,
  );
}

export function placeholderView({ identity, columns }: ObjectOf<'view-placeholder'>): string {
  const nulls = columns.map((column) => `NULL::${typeOf(column)} AS ${column.name}`);
  return `CREATE OR REPLACE VIEW ${identity} AS\nSELECT ${nulls.join(', ')}`;
}

function indexUses({ table, index, isClustered, isReplicaIdentity }: ObjectOf<'key' | 'index'>): Piece[] {
  const name = Array.from(tokenize({ bytes: Buffer.from(index), standardStrings: true })).at(-1);
  const bare = Buffer.from(index).toString('utf8', name?.start);
  return [
    isClustered && `ALTER TABLE ${table} CLUSTER ON ${bare}`,
    isReplicaIdentity && `ALTER TABLE ONLY ${table} REPLICA IDENTITY USING INDEX ${bare}`,
  ];
}

/** Puts a clause before the first of these keywords outside parentheses, or at the end. */
function withClause(definition: string, clause: Piece, before: string): string {
  if (!clause) return definition;
  const bytes = Buffer.from(definition);
  const at =
    Array.from(tokenize({ bytes, standardStrings: true })).find(
      ({ kind, text, depth }) => kind === 'word' && depth === 0 && text === before,
    )?.start ?? bytes.length;
  return words(bytes.toString('utf8', 0, at).trimEnd(), clause, bytes.toString('utf8', at));
}

export function createKey(key: ObjectOf<'key'>): string {
  const definition = withClause(key.definition, storageOptions('WITH', key.options), 'deferrable');
  return statements(
    `ALTER TABLE ${key.only ? 'ONLY ' : ''}${key.table} ADD CONSTRAINT ${key.constraint} ${definition}`,
    ...indexUses(key),
    key.indexComment && `COMMENT ON INDEX ${key.index} IS ${quoteLiteral(key.indexComment)}`,
  );
}

export function createIndex(index: ObjectOf<'index'>): string {
  return statements(
    withClause(index.definition, index.keptOptions && `WITH (${index.keptOptions})`, 'where'),
    ...(index.statistics ?? []).map(
      ([column, target]) => `ALTER INDEX ${index.identity} ALTER COLUMN ${column} SET STATISTICS ${target}`,
    ),
    ...indexUses(index),
  );
}
