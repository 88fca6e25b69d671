import fs from 'node:fs';
import path from 'node:path';
import { succeed } from '../support/processes.js';
import { alsoTime, freshFolder, measured, medians, pgkit, psql, report, scratch, seconds } from './measure.js';
import { fillShop, onSystemServer } from './shop.js';

/** Each is done to a copy of the shop. A table whose rows come in another order is the worst case. */
const CHANGES = {
  'a few changed rows': `DELETE FROM orders WHERE id % 1000 = 0`,
  'all rows in another order': `CREATE INDEX shuffled ON orders (hashint8(id)); CLUSTER orders USING shuffled`,
};

export async function comparing(): Promise<void> {
  await onSystemServer(async (url) => {
    await fillShop(url, 4);
    const copy = url.replace(/postgres$/, 'copy');
    await psql(url, '-c', 'CREATE DATABASE copy TEMPLATE postgres');
    for (const [name, sql] of Object.entries(CHANGES)) {
      await psql(copy, '-c', sql, '-c', 'VACUUM');
      let megabytes = 0;
      const time = await medians({
        dumps: () =>
          seconds(() => Promise.all([url, copy].map((side) => succeed('pg_dump', ['-f', '/dev/null', side])))),
        own: () => seconds(async () => (megabytes = await measured('diff', url, copy))),
      });
      const { tables } = JSON.parse(await pgkit('diff', url, copy, '--format', 'json'));
      if (tables.length !== 1 || tables[0].added > 0 || tables[0].changed > 0) throw new Error('the diff is wrong');
      report(`a diff of the shop with ${name}, peak memory`, '', megabytes, { atMost: 200 }, ' MB');
      alsoTime('against pg_dump of both sides at once', time.own, time.dumps);
    }

    const [target, script] = [['--data-dir', freshFolder()], path.join(scratch, 'migration.sql')];
    fs.writeFileSync(script, 'ALTER TABLE orders ADD remark text;');
    const imported = await seconds(() => pgkit('import', ...target, url));
    let megabytes = 0;
    const rehearsed = await seconds(
      async () => (megabytes = await measured('import', ...target, '--rehearse', script)),
    );
    report('a rehearsal of one statement on the shop, peak memory', '', megabytes, { atMost: 200 }, ' MB');
    alsoTime('against a pull of the shop', rehearsed, imported);
  });
}
