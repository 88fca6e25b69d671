import fs from 'node:fs';
import path from 'node:path';
import { succeed } from '../support/processes.js';
import { CORPUS, SYSTEM_BIN } from '../support/requirements.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';
import {
  cache,
  digestOf,
  expectDigest,
  importTime,
  medians,
  pgkit,
  psql,
  report,
  scratch,
  seconds,
} from './measure.js';

/** A first run of pgkit, with the creation of its database, against psql into a server that is already running. */
export async function pagilaInserts(stock: StockServer): Promise<void> {
  const dump = path.join(scratch, 'pagila-inserts.sql');
  // pg_dump reads no server newer than itself.
  const source = await startStockServer({ bin: SYSTEM_BIN });
  let digest: string;
  try {
    await pgkit(
      'import',
      '--url',
      source.url(),
      ...['pagila-schema.sql', 'pagila-data.sql.gz'].map((file) => path.join(CORPUS, 'pagila', file)),
    );
    await succeed('pg_dump', ['--inserts', '-f', dump, source.url()]);
    digest = await digestOf('--url', source.url());
  } finally {
    await source.stop();
  }

  const time = await medians({
    async psql() {
      await psql(stock.url(), '-c', 'DROP DATABASE IF EXISTS pagila', '-c', 'CREATE DATABASE pagila');
      const taken = await seconds(() => psql(stock.url('pagila'), '-f', dump));
      await expectDigest(digest, '--url', stock.url('pagila'));
      return taken;
    },
    emptyCache() {
      fs.rmSync(cache, { recursive: true, force: true });
      return importTime(dump, digest);
    },
    newFolder: () => importTime(dump, digest),
    running: () => importTime(dump, digest, { isRunning: true }),
  });
  const figures = (taken: number) => `pgkit ${taken.toFixed(2)} s, psql ${time.psql.toFixed(2)} s`;
  report(
    'Pagila as INSERTs into a new data folder, speed against psql',
    figures(time.newFolder),
    time.psql / time.newFolder,
    { atLeast: 8 },
  );
  report('the same, into a running engine', figures(time.running), time.psql / time.running, { atLeast: 8 });
  report('the same, as the very first run on a machine', figures(time.emptyCache), time.psql / time.emptyCache, {
    atLeast: 8,
  });
}
