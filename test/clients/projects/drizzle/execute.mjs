// drizzle-kit push knows neither extensions nor grants, so they are run beside it.
import { drizzle } from 'drizzle-orm/node-postgres';
import fs from 'node:fs';

const db = drizzle(process.env.DATABASE_URL);
await db.execute(fs.readFileSync(process.argv[2], 'utf8'));
await db.$client.end();
