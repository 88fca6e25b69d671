import fs from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { corpusItem, fingerprint } from '../support/corpus.js';
import { newDatabase, rowsOf, uniqueName, using, valueOf } from '../support/database.js';
import { dumped, psql, stateOf } from '../support/dump-judge.js';
import { tempFolder } from '../support/folders.js';
import { corpus, need, SYSTEM_BIN, systemServer, tool, type Requirement } from '../support/requirements.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

const FIXTURE = path.join(import.meta.dirname, 'every-kind.sql');
const postgis: Requirement = {
  name: "Debian's PostGIS",
  met: () => fs.existsSync('/usr/share/postgresql/15/extension/postgis.control'),
};
const JUDGE = [systemServer, tool('psql'), tool('pg_dump'), corpus];

/** Two PostgreSQL 15 servers, so that the copy is made where the source's roles are not. */
let servers: Promise<StockServer[]> | undefined;
afterAll(async () => {
  await Promise.all((await servers)?.map((server) => server.stop()) ?? []);
});

async function database15(index: number): Promise<string> {
  servers ??= Promise.all([0, 1].map(() => startStockServer({ bin: SYSTEM_BIN, settings: { fsync: 'off' } })));
  const [server, name] = [(await servers)[index]!, uniqueName('d')];
  await rowsOf(`CREATE DATABASE ${name}`, { url: server.url() });
  return server.url(name);
}

test.for([
  'fixture',
  'pagila',
  'pagila-legacy',
  'chinook',
  'rds-dumpall',
  'chinook-undeclared-latin1',
  'northwind',
  'supabase-roboflow',
  'dbmate-restrict-pg18',
])('%s: by the word of pg_dump 15, a restored copy equals the original', async (name, context) => {
  need(context, ...JUDGE);
  let url = await database15(0);
  if (name === 'fixture') await psql(url, fs.readFileSync(FIXTURE, 'utf8'));
  else await importDump(corpusItem(name).files, { url });
  if (name !== 'fixture' && corpusItem(name).database !== 'postgres')
    url = (await servers!)[0]!.url(corpusItem(name).database);
  const original = await stateOf(url);
  for (const format of ['inserts', 'copy'] as const) {
    const copy = await database15(1);
    await psql(copy, await dumped({ url, format }));
    expect(await stateOf(copy)).toEqual(original);
    if (name !== 'fixture') continue;
    await psql(copy, await dumped({ url, format, clean: true }));
    expect(await stateOf(copy)).toEqual(original);
  }
});

test('the fixture goes from the embedded engine to 15 with no warning, and back', async (context) => {
  need(context, ...JUDGE);
  const source = using({ dataDir: tempFolder() });
  await importDump(FIXTURE, source.target);
  const warnings: unknown[] = [];
  const script = await dumped({
    ...source.target,
    clean: true,
    onWarning: (warning) => warnings.push(warning.message),
  });
  const url = await database15(1);
  await psql(url, script.replace('MAINTAIN, ', '').replace(', MAINTAIN', ''));
  const back = using({ dataDir: tempFolder() });
  await back.import(await dumped({ url }), { compat: 'strict' });
  // The owner's REVOKE DELETE leaves a list that has to name the newer privilege.
  expect(warnings).toEqual(['table public.animal needs PostgreSQL 17 or later: it uses the MAINTAIN privilege']);
  expect(await fingerprint(back.target)).toEqual(await fingerprint(source.target));
});

test('what the PostGIS stand-in held restores into real PostGIS', async (context) => {
  need(context, ...JUDGE, postgis);
  const db = await newDatabase();
  await importDump(path.join(import.meta.dirname, '../cases/import/extension-postgis.sql'), db.target);
  const url = await database15(1);
  await psql(url, await dumped(db.target));
  const query = `SELECT concat_ws(' ',
    ST_AsEWKT(place), format_type(atttypid, atttypmod), pg_get_indexdef('stop_place'::regclass))
    FROM stop, pg_attribute WHERE attrelid = 'stop'::regclass AND attname = 'place'`;
  expect(await valueOf(query, { url })).toBe(
    'SRID=4326;POINT(1 2) geometry(Point,4326) CREATE INDEX stop_place ON public.stop USING gist (place)',
  );
});

test.for([
  'fixture',
  'pagila',
  'pagila-legacy',
  'pagila-pg18-schema',
  'chinook',
  'rds-dumpall',
  'chinook-undeclared-latin1',
  'northwind',
  'supabase-roboflow',
  'supabase-platform',
  'dbmate-restrict-pg18',
])('%s: dump, import, dump gives the same bytes', async (name, context) => {
  if (name !== 'fixture') need(context, corpus);
  const [first, second] = [{ dataDir: tempFolder() }, using({ dataDir: tempFolder() })];
  await importDump(name === 'fixture' ? FIXTURE : corpusItem(name).files, first);
  const script = await dumped({ ...first, database: name === 'fixture' ? undefined : corpusItem(name).database });
  await second.import(script);
  expect((await dumped(second.target)).split('\n')).toEqual(script.split('\n'));
});
