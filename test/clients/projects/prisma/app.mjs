import { prisma } from './client.mjs';

async function show(db) {
  const notes = await db.note.findMany({ orderBy: { id: 'asc' } });
  console.log(notes.map(({ body }) => body).join());
}
const undo = new Error('undo');

await prisma.$transaction([
  prisma.note.create({ data: { id: 1, body: 'kept' } }),
  prisma.$executeRaw`UPDATE note SET embedding = ${'[1,2,3]'}::vector WHERE id = ${1}`,
]);
try {
  await prisma.$transaction(
    async (transaction) => {
      await transaction.note.create({ data: { id: 2, body: 'undone' } });
      await show(transaction);
      throw undo;
    },
    { maxWait: 60_000, timeout: 60_000 },
  );
} catch (error) {
  if (error !== undo) throw error;
}
await show(prisma);
await prisma.$disconnect();
