import { PrismaClient } from './generated/index.js';

const [user, id, body] = process.argv.slice(2);
const prisma = new PrismaClient();
const results = await prisma.$transaction([
  prisma.$executeRaw`SET LOCAL ROLE authenticated`,
  prisma.$executeRaw`SELECT set_config('request.jwt.claims', ${JSON.stringify({ sub: user })}, true)`,
  prisma.note.create({ data: { id: Number(id), body } }),
  prisma.note.findMany(),
]);
console.log(
  results
    .at(-1)
    .map(({ body }) => body)
    .join(),
);
await prisma.$disconnect();
