import knex from 'knex';
import config from './knexfile.mjs';

const db = knex(config);
const show = async (db) => console.log((await db('note').orderBy('id')).map(({ body }) => body).join());

await db.transaction((transaction) => transaction('note').insert({ id: 1, body: 'kept', embedding: '[1,2,3]' }));
const transaction = await db.transaction();
await transaction('note').insert({ id: 2, body: 'undone', embedding: '[4,5,6]' });
await show(transaction);
await transaction.rollback();
await show(db);
await db.destroy();
