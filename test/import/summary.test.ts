import path from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { dump, importDump } from '../../lib/index.js';
import { newDatabase } from '../support/database.js';
import { asDump } from '../support/dump-text.js';
import { tempFolder } from '../support/folders.js';

const NOTES = 'CREATE TABLE public.note (n int); INSERT INTO public.note VALUES (1), (2);';

const INPUTS: Record<string, { files: Record<string, string>; source: string; tables: string[]; rows: number }> = {
  'a migration folder': {
    files: { 'db/1_notes.up.sql': NOTES, 'db/2_tags.up.sql': 'CREATE TABLE tag (n int) PARTITION BY LIST (n);' },
    source: 'db',
    tables: ['public.note', 'public.tag'],
    rows: 2,
  },
  'a Supabase project': {
    files: {
      'supabase/config.toml': 'project_id = "notes"',
      'supabase/migrations/20240101000000_notes.sql': NOTES,
      'supabase/seed.sql': `INSERT INTO auth.users (id) VALUES (gen_random_uuid());
        INSERT INTO storage.buckets (id, name) VALUES ('a', 'a'); DELETE FROM storage.buckets;`,
    },
    source: 'supabase',
    tables: ['auth.users', 'public.note'],
    rows: 3,
  },
  'a plain dump': {
    files: {
      'dump.sql': asDump(`${NOTES} CREATE SCHEMA auth; CREATE TABLE auth.users (n int);
        CREATE TABLE public.schema_migrations (version text); COPY public.schema_migrations FROM stdin;\n1\n2\n\\.
        CREATE EXTENSION pg_cron; INSERT INTO cron.job (schedule, command) VALUES ('* * * * *', 'SELECT 1');`),
    },
    source: 'dump.sql',
    tables: ['auth.users', 'public.note'],
    rows: 2,
  },
};

test.for(Object.entries(INPUTS))('import, dump and reimport count %s alike', async ([, input]) => {
  const { files, source, tables, rows } = input;
  const [db, copy] = [await newDatabase(), await newDatabase()];
  const imported = await importDump(path.join(tempFolder(files), source), db.target);
  let dumped = {};
  const reimported = await copy.import(await text(dump({ ...db.target, onProgress: (now) => (dumped = now) })));
  for (const result of [imported, reimported]) expect([result.tables.toSorted(), result.rows]).toEqual([tables, rows]);
  expect(dumped).toMatchObject({ tables: tables.length, rows });
});
