import { afterAll, beforeAll, expect, test } from 'vitest';
import { queryCommand } from '../../cli/commands/query.js';
import { serveCommand } from '../../cli/commands/serve.js';
import { resolveSettings } from '../../cli/settings/resolve-settings.js';
import { failureOf, rowsOf, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

const URL = 'postgresql://localhost/scratch';

function settingsFrom(
  flags: object,
  env: NodeJS.ProcessEnv,
  file: string,
  command: typeof queryCommand | typeof serveCommand = serveCommand,
) {
  return resolveSettings(command, { config: `${tempFolder({ 'pgkit.yaml': file })}/pgkit.yaml`, ...flags }, env).then(
    ({ settings }) => settings,
  );
}

test.for([
  [{ url: URL }, {}, 'database: shop', { url: URL, database: undefined }],
  [{ url: URL }, { PGKIT_DATABASE: 'shop' }, '', { url: URL, database: undefined }],
  [{ url: 'postgresql://localhost?dbname=scratch' }, {}, 'database: shop', { database: undefined }],
  [{ url: 'postgresql://localhost/postgres' }, {}, 'database: shop', { database: undefined }],
  [{}, {}, `database: shop\nserve:\n  url: ${URL}`, { url: URL, database: undefined }],
  [{ url: 'postgresql://localhost' }, {}, 'database: shop', { database: 'shop' }],
  [{ database: 'shop' }, { PGKIT_URL: URL }, '', { url: URL, database: 'shop' }],
  [{ url: 'postgresql://localhost/postgres', database: 'shop' }, {}, '', { database: 'shop' }],
  [{ url: URL, database: 'scratch' }, {}, '', { database: 'scratch' }],
  [{ 'data-dir': '/db' }, { PGKIT_URL: URL }, 'database: shop', { url: undefined, database: 'shop' }],
  [{ memory: true }, {}, `url: ${URL}`, { url: undefined, memory: true }],
  [{ url: URL }, {}, 'memory: true\nlocale: sv', { url: URL, memory: false, locale: undefined }],
  [{ 'data-dir': '/db' }, { PGKIT_MEMORY: '1' }, '', { 'data-dir': '/db', memory: false }],
  [{ database: ['a', 'a'], 'data-dir': ['/db/', '/db'] }, {}, '', { database: 'a', 'data-dir': '/db' }],
  [{ memory: false }, {}, `url: ${URL}`, { url: URL }],
] as const)('of %j, %j and %j the stronger names the target', async ([flags, env, file, expected]) => {
  expect(await settingsFrom(flags, env, file)).toMatchObject(expected);
});

test.for([
  [{ url: URL, database: 'shop' }, {}, '', '--url names the database scratch, and --database names shop'],
  [{}, { PGKIT_URL: URL, PGKIT_DATABASE: 'shop' }, '', 'PGKIT_URL names the database scratch'],
  [{}, {}, `url: ${URL}\ndatabase: shop`, 'names the database scratch'],
  [{}, {}, 'dataDir: a\ndata-dir: b', 'different folders'],
  [{ url: [URL, `${URL}2`] }, {}, '', '--url is given more than once'],
  [{ database: ['a', 'b', 'a'] }, {}, '', '--database is given more than once'],
  [{ 'data-dir': ['a', 'b'] }, {}, '', '--data-dir is given more than once'],
] as const)('%j, %j and %j contradict each other', async ([flags, env, file, message]) => {
  const error = await failureOf(settingsFrom(flags, env, file, queryCommand));
  expect([error.code, error.message]).toEqual(['usage', expect.stringContaining(message)]);
});

let server: StockServer;
beforeAll(async () => void (server = await startStockServer({ settings: { fsync: 'off' } })));
afterAll(() => server.stop());

test('--replace takes the database of the URL, and no other', async () => {
  for (const name of ['shop', 'scratch']) {
    await rowsOf(`CREATE DATABASE ${name}`, { url: server.url() });
    await rowsOf('CREATE TABLE old ()', { url: server.url(name) });
  }
  const [shop, scratch] = [using({ url: server.url('shop') }), using({ url: server.url('scratch') })];
  const cwd = tempFolder({ 'pgkit.yaml': 'database: shop' });
  const replace = (input: string) => pgkit(['import', ...scratch.flags, '--replace', '-'], { cwd, input });
  expect((await replace('CREATE TABLE fresh ();')).status).toBe(0);
  for (const lead of ['\\c shop\n', 'CREATE DATABASE shop;\n\\c shop\n'])
    expect((await replace(`${lead}CREATE TABLE stray ();`)).stderr).toContain('replace the database shop, not scratch');
  for (const flags of [
    [...scratch.flags, ...shop.flags],
    ['--url', server.url(), '-d', 'scratch', '--database=shop'],
  ])
    expect((await pgkit(['import', ...flags, '--replace', '-'], { input: 'SELECT' })).status).toBe(2);
  expect([await shop.relations(), await scratch.relations()]).toEqual(['old', 'fresh']);
});
