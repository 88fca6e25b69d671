import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { tempFolder } from '../support/folders.js';
import { clients, CLIENTS, need } from '../support/requirements.js';
import { serve } from '../support/server.js';
import { bin, node } from './commands.js';
import { copyProject } from './project.js';

/** A database with all that pgkit keeps: a stand-in's helpers, history, and the record of a folder of migrations. */
async function projectOnFullDatabase() {
  const { url, db } = await serve({ compat: 'permissive', keepHistory: true });
  await importDump(tempFolder({ '1.sql': 'CREATE EXTENSION vector;' }), db.target);
  const kept = "SELECT count(*) FROM pg_class WHERE relnamespace::regnamespace::text ~ 'pgkit'";
  expect(await db.value("SELECT count(*) FROM pg_namespace WHERE nspname ~ 'pgkit'")).toBe('3');
  return { db, project: copyProject(['drizzle'], url), countKept: () => db.value(kept) };
}

test("drizzle-kit 1 finds nothing of pgkit's to drop or to pull", async (context) => {
  need(context, clients);
  const { db, project, countKept } = await projectOnFullDatabase();
  // The aliases get their real names, in a folder inside the project, so that other packages are found above it.
  const modules = path.join(project.folder, 'one/node_modules');
  fs.mkdirSync(modules, { recursive: true });
  for (const name of ['drizzle-kit', 'drizzle-orm'])
    fs.symlinkSync(path.join(CLIENTS, 'node_modules', `${name}-1`), path.join(modules, name));
  fs.renameSync(path.join(project.folder, 'schema.mjs'), path.join(modules, '../schema.mjs'));
  fs.writeFileSync(
    path.join(modules, '../config.mjs'),
    `export default { dialect: 'postgresql', schema: './one/schema.mjs', out: './one/out',
      dbCredentials: { url: process.env.DATABASE_URL } };`,
  );
  const kit = (command: string) =>
    node(
      '--preserve-symlinks',
      '--preserve-symlinks-main',
      `${modules}/drizzle-kit/bin.js`,
      command,
      '--config',
      'one/config.mjs',
    );

  const before = await countKept();
  await project.run(kit('push'));
  expect(await db.rows('TABLE note')).toEqual([]);
  expect(await project.run(kit('push'))).toContain('No changes detected');
  expect(await countKept()).toBe(before);
  await project.run(kit('pull'));
  expect(project.read('one/out/schema.ts').match(/(?<=^export const )\w+/gm)).toEqual(['note']);
});

test("kysely-codegen writes types for the user's tables alone", async (context) => {
  need(context, clients);
  const { db, project } = await projectOnFullDatabase();
  await db.rows('CREATE TABLE note (id int, embedding vector(3))');
  await project.run(bin('kysely-codegen', '--dialect', 'postgres', '--out-file', 'db.d.ts'));
  expect(project.read('db.d.ts').match(/(?<=^export interface )\w+/gm)).toEqual(['Note', 'DB']);
});
