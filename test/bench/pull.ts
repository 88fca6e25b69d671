import path from 'node:path';
import { succeed } from '../support/processes.js';
import { tool } from '../support/requirements.js';
import type { StockServer } from '../support/stock-server.js';
import {
  digestOf,
  expectDigest,
  freshDatabase,
  freshFolder,
  measured,
  medians,
  pgkit,
  report,
  reportTime,
  scratch,
  seconds,
} from './measure.js';
import { fillShop, onSystemServer } from './shop.js';

const MASKS = ['--mask', 'customer.email=email', '--mask', 'customer.name=name'];
const SUBSET = ['--sample', 'customer=1%'];
const SUMMARY = "SELECT count(*) || ' ' || count(*) FILTER (WHERE name LIKE 'Name O''Neil %') AS s FROM customer";

async function timedPull(url: string, flags: string[], check: (dataDir: string) => Promise<void>): Promise<number> {
  const dataDir = freshFolder();
  const time = await seconds(() => pgkit('import', url, '--data-dir', dataDir, ...flags));
  await check(dataDir);
  return time;
}

/** So many customers, of whom so many have their own names. */
const hasCustomers = (expected: string) => async (dataDir: string) => {
  const [{ s }] = JSON.parse(await pgkit('query', '--format', 'json', '--data-dir', dataDir, SUMMARY));
  if (s !== expected) throw new Error(`the customers are ${s}, not ${expected}`);
};

/** The source is PostgreSQL 15, which Debian's pg_dump can read. Its pgcopydb needs a target of that version too. */
export async function pulling(stock: StockServer): Promise<void> {
  if (!tool('pgcopydb').met()) throw new Error('this benchmark needs pgcopydb');
  await onSystemServer(async (url) => {
    await fillShop(url, 4);
    const digest = await digestOf('--url', url);
    const copying = async (target: string, program: string, args: string[]) => {
      const time = await seconds(() => succeed(program, args));
      await expectDigest(digest, '--url', target);
      return time;
    };
    const pipe = 'pg_dump "$0" | psql -X -q -v ON_ERROR_STOP=1 "$1"';
    const time = await medians({
      piped: () => freshDatabase(stock).then((target) => copying(target, 'sh', ['-c', pipe, url, target])),
      pgcopydb: () =>
        onSystemServer((target) => {
          const flags = ['--dir', path.join(scratch, 'pgcopydb'), '--restart', '--source', url, '--target', target];
          return copying(target, 'pgcopydb', ['clone', ...flags]);
        }),
      whole: () => timedPull(url, [], (dataDir) => expectDigest(digest, '--data-dir', dataDir)),
      masked: () => timedPull(url, MASKS, hasCustomers('400000 0')),
      subset: () => timedPull(url, SUBSET, hasCustomers('4000 4000')),
    });
    reportTime('a whole pull, against pg_dump | psql', time.whole, time.piped, 0.8);
    console.log(`        pgcopydb: ${time.pgcopydb.toFixed(2)} s`);
    reportTime('with two masked columns, against the whole pull', time.masked, time.whole, 1.5);
    reportTime('a 1% subset, against the whole pull', time.subset, time.whole, 0.25);
  });
  await onSystemServer(async (url) => {
    await fillShop(url, 40);
    const kinds = { whole: [], masked: MASKS, '1%': SUBSET, '50%': ['--sample', 'customer=50%'] };
    for (const [name, flags] of Object.entries(kinds)) {
      const megabytes = await measured('import', url, '--data-dir', freshFolder(), ...flags);
      report(`peak memory at ten times the size, ${name}`, '', megabytes, { atMost: 200 }, ' MB');
    }
  });
}
