import { succeed } from '../support/processes.js';
import type { StockServer } from '../support/stock-server.js';
import {
  alsoTime,
  expectDigest,
  freshDatabase,
  importTime,
  medians,
  pgkit,
  psql,
  reportTime,
  seconds,
} from './measure.js';
import { shopDumps } from './shop.js';

/**
 * pgkit also makes its data folder, starts and stops PostgreSQL, and analyses the tables.
 * The others get a running server.
 */
export async function importing(stock: StockServer): Promise<void> {
  const shop = await shopDumps(4);
  const baseline = async (restore: (url: string) => Promise<unknown>) => {
    const url = await freshDatabase(stock);
    const taken = await seconds(() => restore(url));
    await expectDigest(shop.digest, '--url', url);
    // What it has left for later must not slow the next contender.
    await freshDatabase(stock);
    return taken;
  };
  const own = (file: string) => importTime(file, shop.digest);
  const running = (file: string) => importTime(file, shop.digest, { isRunning: true });
  const byUrl = async (file: string, ...flags: string[]) => {
    const drop = () => psql(stock.url(), '-c', 'DROP DATABASE IF EXISTS made', '-c', 'CHECKPOINT');
    await drop();
    const taken = await seconds(() => pgkit('import', '--url', stock.url(), '--database', 'made', ...flags, file));
    await expectDigest(shop.digest, '--url', stock.url('made'));
    await drop();
    return taken;
  };
  const time = await medians({
    psql: () => baseline((url) => psql(url, '-f', shop.copy)),
    copy: () => own(shop.copy),
    inserts: () => own(shop.inserts),
    restore: () => baseline((url) => succeed('pg_restore', ['-j2', '--exit-on-error', '-d', url, shop.custom])),
    custom: () => own(shop.custom),
    copyRunning: () => running(shop.copy),
    insertsRunning: () => running(shop.inserts),
    customRunning: () => running(shop.custom),
    copyByUrl: () => byUrl(shop.copy),
    copyInOneSession: () => byUrl(shop.copy, '--jobs', '1'),
    customByUrl: () => byUrl(shop.custom),
  });
  reportTime('import of the INSERT form, against psql with the COPY form', time.inserts, time.psql, 0.9);
  alsoTime('into a running engine', time.insertsRunning, time.psql);
  reportTime('import of the COPY form, against psql', time.copy, time.psql, 0.75);
  alsoTime('into a running engine', time.copyRunning, time.psql);
  alsoTime('with --url, into a new database', time.copyByUrl, time.psql);
  alsoTime('the same in one session', time.copyInOneSession, time.psql);
  reportTime('import of a custom archive, against pg_restore -j2', time.custom, time.restore, 0.95);
  alsoTime('into a running engine', time.customRunning, time.restore);
  alsoTime('with --url, into a new database', time.customByUrl, time.restore);
}
