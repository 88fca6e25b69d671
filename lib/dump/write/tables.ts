import { quoteName } from '../../sql/quote.js';
import type { Column, DatabaseObject, ObjectOf } from '../model.js';
import { foreignOptions, indentedList, statements, storageOptions, words, type Piece } from './clauses.js';

export const STORAGE: Partial<Record<string, string>> = { p: 'PLAIN', e: 'EXTERNAL', m: 'MAIN', x: 'EXTENDED' };
export const REPLICA_IDENTITY: Partial<Record<string, string>> = { f: 'FULL', n: 'NOTHING' };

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
export function specialNotNull({ name, notNullConstraint: own }: Column): string | undefined {
  if (!own || (!own.noInherit && own.comment === null && /^.[^_]*_.+_not_null\d*"?$/.test(own.name))) return undefined;
  return words(`CONSTRAINT ${own.name} NOT NULL ${name}`, own.noInherit && 'NO INHERIT');
}

function generation({ generated }: Column, expression: string | null): Piece {
  return generated && expression && `GENERATED ALWAYS AS (${expression}) ${generated === 's' ? 'STORED' : 'VIRTUAL'}`;
}

/** Parents have to agree on how a column is generated. */
function modelExpression({ isInherited, parentExpression, expression }: Column): string | null {
  return isInherited ? parentExpression : expression;
}

function modelColumn(column: Column): string {
  return words(column.name, typeOf(column), generation(column, modelExpression(column)));
}

/** `alter` is the statement's beginning, up to the table's name. */
export function columnStorage(alter: string, columns: Column[]): Piece[] {
  return columns.flatMap(({ name, storage, compression }) => [
    storage && `${alter} ALTER COLUMN ${name} SET STORAGE ${STORAGE[storage] ?? ''}`,
    compression && `${alter} ALTER COLUMN ${name} SET COMPRESSION ${compression === 'l' ? 'lz4' : 'pglz'}`,
  ]);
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

  // Before PostgreSQL 16, a child may not repeat it.
  const inheritsExpression = (column: Column): boolean =>
    !isPartition && column.expression === (relation.isReordered ? modelExpression(column) : column.parentExpression);

  const identityOf = (column: Column): DatabaseObject | undefined =>
    parts.find((part) => part.kind === 'sequence' && part.isIdentity && part.column === column.name);
  const definition = (column: Column): string => {
    const sequence = identityOf(column);
    return words(
      `${column.name} ${column.type}`,
      foreignOptions(column.foreignOptions),
      column.collation && `COLLATE ${column.collation}`,
      isInlineDefault(column) && `DEFAULT ${column.expression ?? ''}`,
      !inheritsExpression(column) && generation(column, column.expression),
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
      !isSpeltOut(column) &&
        column.parentExpression !== null &&
        !inheritsExpression(column) &&
        `SET EXPRESSION AS (${column.expression ?? ''})`,
      !isSpeltOut(column) && needsNotNull(column) && 'SET NOT NULL',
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
  // A first parent sets the order of the columns. Once it is gone, those that no other parent has are the table's own.
  const model = relation.isReordered && `${quoteName(relation.schema ?? '')}."pgkit column order"`;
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
        !isPartition &&
          relation.parents.length > 0 &&
          `INHERITS (${[...(model ? [model] : []), ...relation.parents].join(', ')})`,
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
    model && `CREATE TABLE ${model} ${indentedList(columns.map(modelColumn))}`,
    creations[relkind === 'v' || relkind === 'm' ? relkind : 'table'](),
    model && `ALTER TABLE ${identity} NO INHERIT ${model}`,
    model && `DROP TABLE ${model}`,
    ...(parts.some(({ kind }) => kind === 'column-storage') ? [] : columnStorage(alter, columns)),
    ...columns.flatMap(alterations),
    replicaIdentity && `${alter} REPLICA IDENTITY ${replicaIdentity}`,
  );
}

export function placeholderView({ identity, columns }: ObjectOf<'view-placeholder'>): string {
  const nulls = columns.map((column) => `NULL::${typeOf(column)} AS ${column.name}`);
  return `CREATE OR REPLACE VIEW ${identity} AS\nSELECT ${nulls.join(', ')}`;
}
