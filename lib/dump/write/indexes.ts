import { quoteLiteral } from '../../sql/quote.js';
import { tokenize } from '../../sql/tokens.js';
import type { ObjectOf } from '../model.js';
import { statements, storageOptions, words, type Piece } from './clauses.js';

function indexUses({ table, index, isClustered, isReplicaIdentity }: ObjectOf<'key' | 'index'>): Piece[] {
  if (!isClustered && !isReplicaIdentity) return [];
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
