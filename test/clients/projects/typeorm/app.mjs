import source from './data-source.mjs';

async function show(manager) {
  const notes = await manager.find('note', { order: { id: 'ASC' } });
  console.log(notes.map(({ body }) => body).join());
}

await source.initialize();
await source.transaction((manager) => manager.save('note', { id: 1, body: 'kept', embedding: [1, 2, 3] }));
const runner = source.createQueryRunner();
await runner.startTransaction();
await runner.manager.save('note', { id: 2, body: 'undone', embedding: [4, 5, 6] });
await show(runner.manager);
await runner.rollbackTransaction();
await runner.release();
await show(source.manager);
await source.destroy();
