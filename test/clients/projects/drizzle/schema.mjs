import { sql } from 'drizzle-orm';
import { index, integer, pgPolicy, pgRole, pgTable, text, vector } from 'drizzle-orm/pg-core';

const writer = pgRole('app_writer').existing();

export const note = pgTable(
  'note',
  { id: integer().primaryKey(), body: text().notNull(), embedding: vector({ dimensions: 3 }) },
  (table) => [
    index('note_embedding').using('hnsw', table.embedding.op('vector_l2_ops')),
    pgPolicy('own_notes', { to: writer, using: sql`true` }),
  ],
);
