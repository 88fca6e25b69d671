import postgres from 'postgres';

const sql = postgres(process.env.DATABASE_URL);
await sql.begin(async (sql) => {
  await sql`CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)`;
  const { count } = await sql`INSERT INTO history VALUES (${1}) ON CONFLICT DO NOTHING`;
  if (count) await sql.file('migration.sql');
});
await sql.end();
