import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { tempFolder } from '../support/folders.js';
import { clients, need } from '../support/requirements.js';
import { bin } from './commands.js';
import { copyProject } from './project.js';
import { pgkitServe } from './serve-command.js';

/** A database with all that pgkit keeps: a stand-in's helpers, history, and the record of a folder of migrations. */
async function projectOnFullDatabase(folders: string[], options?: { isNewer: boolean }) {
  const { url, db } = await pgkitServe('--compat', 'permissive', '--keep-history');
  await importDump(tempFolder({ '1.sql': 'CREATE EXTENSION vector;' }), db.target);
  const kept = "SELECT count(*) FROM pg_class WHERE relnamespace::regnamespace::text ~ 'pgkit'";
  expect(await db.value("SELECT count(*) FROM pg_namespace WHERE nspname ~ 'pgkit'")).toBe('3');
  return { db, project: copyProject(folders, url, options), countKept: () => db.value(kept) };
}

test("drizzle-kit 1 finds nothing of pgkit's to drop or to pull", async (context) => {
  need(context, clients);
  const { db, project, countKept } = await projectOnFullDatabase(['drizzle', 'drizzle-1'], { isNewer: true });
  const kit = (command: string) => bin('drizzle-kit', command);
  fs.rmSync(path.join(project.folder, 'drizzle'), { recursive: true });

  const before = await countKept();
  await project.run(kit('push'));
  expect(await db.rows('TABLE note')).toEqual([]);
  expect(await project.run(kit('push'))).toContain('No changes detected');
  expect(await countKept()).toBe(before);
  await project.run(kit('pull'));
  expect(project.read('drizzle/schema.ts').match(/(?<=^export const )\w+/gm)).toEqual(['note']);
});

test("kysely-codegen writes types for the user's tables alone", async (context) => {
  need(context, clients);
  const { db, project } = await projectOnFullDatabase([]);
  await db.rows('CREATE TABLE note (id int, embedding vector(3))');
  await project.run(bin('kysely-codegen', '--dialect', 'postgres', '--out-file', 'db.d.ts'));
  expect(project.read('db.d.ts').match(/(?<=^export interface )\w+/gm)).toEqual(['Note', 'DB']);
});
