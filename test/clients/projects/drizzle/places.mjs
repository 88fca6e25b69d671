// Drizzle writes a point as WKT, and reads it as WKB.
import { drizzle } from 'drizzle-orm/node-postgres';
import { geometry, pgTable } from 'drizzle-orm/pg-core';

const place = pgTable('place', { at: geometry({ type: 'point', mode: 'xy' }) });
const db = drizzle(process.env.DATABASE_URL);
await db.insert(place).values({ at: { x: 1.5, y: -2 } });
console.log(JSON.stringify(await db.select().from(place)));
await db.$client.end();
