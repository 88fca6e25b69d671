import postgres from 'postgres';

const sql = postgres(process.env.DATABASE_URL);
const show = async (sql) => console.log((await sql`SELECT * FROM note ORDER BY id`).map(({ body }) => body).join());
const undo = new Error('undo');

// An array of queries is sent as a pipeline.
await sql.begin((sql) => [
  sql`INSERT INTO note (id, body) VALUES (${1}, ${'kept'})`,
  sql`UPDATE note SET embedding = ${'[1,2,3]'} WHERE id = ${1}`,
]);
try {
  await sql.begin(async (sql) => {
    await sql`INSERT INTO note ${sql({ id: 2, body: 'undone', embedding: '[4,5,6]' })}`;
    await show(sql);
    throw undo;
  });
} catch (error) {
  if (error !== undo) throw error;
}
await show(sql);
await sql.end();
