import fs from 'node:fs';
import pg from 'pg';

const client = new pg.Client(process.env.DATABASE_URL);
await client.connect();
await client.query('BEGIN');
await client.query('CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)');
const { rowCount } = await client.query('INSERT INTO history VALUES ($1) ON CONFLICT DO NOTHING', [1]);
if (rowCount) await client.query(fs.readFileSync('migration.sql', 'utf8'));
await client.query('COMMIT');
await client.end();
