import { MikroORM } from '@mikro-orm/postgresql';
import config from './mikro-orm.config.mjs';

async function show(manager) {
  const notes = await manager.findAll('Note', { orderBy: { id: 'asc' } });
  console.log(notes.map(({ body }) => body).join());
}

const orm = await MikroORM.init(config);
await orm.em.fork().transactional((manager) => manager.create('Note', { id: 1, body: 'kept', embedding: '[1,2,3]' }));
const manager = orm.em.fork();
await manager.begin();
manager.create('Note', { id: 2, body: 'undone', embedding: '[4,5,6]' });
await manager.flush();
await show(manager);
await manager.rollback();
await show(orm.em.fork());
await orm.close();
