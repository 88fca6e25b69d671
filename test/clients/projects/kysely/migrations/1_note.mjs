import { sql } from 'kysely';

export async function up(db) {
  await sql`CREATE EXTENSION IF NOT EXISTS vector`.execute(db);
  await db.schema
    .createTable('note')
    .addColumn('id', 'integer', (column) => column.primaryKey())
    .addColumn('body', 'text', (column) => column.notNull())
    .addColumn('embedding', sql`vector(3)`)
    .execute();
  await sql`ALTER TABLE note ENABLE ROW LEVEL SECURITY`.execute(db);
  await sql`CREATE POLICY own_notes ON note TO app_writer USING (true)`.execute(db);
  await sql`GRANT SELECT ON note TO app_reader`.execute(db);
}
