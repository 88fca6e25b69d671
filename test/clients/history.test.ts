import { expect, test } from 'vitest';
import { clients, need, needPrisma } from '../support/requirements.js';
import { bin, node } from './commands.js';
import { copyProject } from './project.js';
import { pgkitServe } from './serve-command.js';

test('history causes no drift in Prisma, and outlasts its reset', async (context) => {
  needPrisma(context);
  const { url, db } = await pgkitServe('--compat', 'permissive', '--keep-history');
  const project = copyProject(['prisma'], url);
  const migrate = bin('prisma', 'migrate', 'dev', '--skip-generate');
  await project.run(migrate);
  expect(await project.run(migrate)).toContain('Already in sync');
  expect((await project.run(bin('prisma', 'db', 'pull', '--print'))).match(/^model .*/gm)).toEqual(['model note {']);
  await project.run(bin('prisma', 'migrate', 'reset', '--force', '--skip-generate'));
  await db.rows("INSERT INTO note (id, body, embedding) VALUES (1, 'was', '[1,2,3]'); COMMIT; DELETE FROM note");
  expect(await db.rows('SET pgkit.history = true; SELECT body, embedding FROM note')).toEqual([['was', '[1,2,3]']]);
});

test('history causes no drift in drizzle-kit', async (context) => {
  need(context, clients);
  const { url } = await pgkitServe('--compat', 'permissive', '--keep-history');
  const project = copyProject(['drizzle'], url);
  await project.run(node('execute.mjs', 'migrations/0000_vector.sql'), bin('drizzle-kit', 'push'));
  expect(await project.run(bin('drizzle-kit', 'push'))).toContain('No changes detected');
  await project.run(bin('drizzle-kit', 'pull'));
  expect(project.read('migrations/schema.ts').match(/(?<=^export const )\w+/gm)).toEqual(['note']);
});
