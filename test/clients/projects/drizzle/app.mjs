import { TransactionRollbackError } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { note } from './schema.mjs';

const db = drizzle(process.env.DATABASE_URL);
const show = async (db) => console.log((await db.select().from(note).orderBy(note.id)).map(({ body }) => body).join());

await db.transaction((transaction) => transaction.insert(note).values({ id: 1, body: 'kept', embedding: [1, 2, 3] }));
try {
  await db.transaction(async (transaction) => {
    await transaction.insert(note).values({ id: 2, body: 'undone', embedding: [4, 5, 6] });
    await show(transaction);
    transaction.rollback();
  });
} catch (error) {
  if (!(error instanceof TransactionRollbackError)) throw error;
}
await show(db);
await db.$client.end();
