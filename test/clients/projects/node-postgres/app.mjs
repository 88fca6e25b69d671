import pg from 'pg';

const client = new pg.Client(process.env.DATABASE_URL);
const add = (...values) => client.query('INSERT INTO note VALUES ($1, $2, $3)', values);
async function show() {
  const { rows } = await client.query('SELECT * FROM note ORDER BY id');
  console.log(rows.map(({ body }) => body).join());
}

await client.connect();
await client.query('BEGIN');
await add(1, 'kept', '[1,2,3]');
await client.query('COMMIT');
await client.query('BEGIN');
await add(2, 'undone', '[4,5,6]');
await show();
await client.query('ROLLBACK');
await show();
await client.end();
