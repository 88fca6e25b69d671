import { db } from './database.mjs';

const add = (db, note) => db.insertInto('note').values(note).execute();
async function show(db) {
  const notes = await db.selectFrom('note').selectAll().orderBy('id').execute();
  console.log(notes.map(({ body }) => body).join());
}

await db.transaction().execute((transaction) => add(transaction, { id: 1, body: 'kept', embedding: '[1,2,3]' }));
const transaction = await db.startTransaction().execute();
await add(transaction, { id: 2, body: 'undone', embedding: '[4,5,6]' });
await show(transaction);
await transaction.rollback().execute();
await show(db);
await db.destroy();
