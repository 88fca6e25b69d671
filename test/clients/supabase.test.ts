import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { needPrisma } from '../support/requirements.js';
import { bin, node } from './commands.js';
import { copyProject } from './project.js';
import { pgkitServe } from './serve-command.js';

test('under supabase, Prisma migrates a policy on auth.uid(), which then holds', async (context) => {
  needPrisma(context);
  const { url, db } = await pgkitServe('--compat', 'supabase');
  const project = copyProject(['prisma-supabase'], url);
  expect(await project.run(bin('prisma', 'migrate', 'dev'))).toContain('Applying migration `1_note`');
  expect(await project.run(bin('prisma', 'migrate', 'dev', '--skip-generate'))).toContain('Already in sync');

  const [ada, bob] = [randomUUID(), randomUUID()];
  expect(await project.run(node('app.mjs', ada, '1', 'by Ada'))).toBe('by Ada\n');
  expect(await project.run(node('app.mjs', bob, '2', 'by Bob'))).toBe('by Bob\n');
  expect(await db.rows('SELECT body, owner FROM note ORDER BY id')).toEqual([
    ['by Ada', ada],
    ['by Bob', bob],
  ]);
});
