import path from 'node:path';
import { succeed } from '../support/processes.js';
import { digestOf, expectDigest, freshFolder, medians, pgkit, reportTime, scratch, seconds } from './measure.js';
import { fillShop, onSystemServer } from './shop.js';

/** Both read PostgreSQL 15, since pg_dump reads no server newer than itself. */
export function dumping(): Promise<void> {
  return onSystemServer(async (url) => {
    await fillShop(url, 4);
    const digest = await digestOf('--url', url);
    const [theirs, ours] = ['pg_dump.sql', 'pgkit.sql'].map((name) => path.join(scratch, name)) as [string, string];
    for (const [format, flags] of Object.entries({ copy: [], inserts: ['--rows-per-insert=100'] })) {
      const time = await medians({
        pgDump: () => seconds(() => succeed('pg_dump', [...flags, '-f', theirs, url])),
        pgkit: () => seconds(() => pgkit('dump', '--url', url, '--format', format, '--out', ours)),
      });
      const dataDir = freshFolder();
      await pgkit('import', '--data-dir', dataDir, ours);
      await expectDigest(digest, '--data-dir', dataDir);
      reportTime(`dump as ${format}, against pg_dump`, time.pgkit, time.pgDump, format === 'copy' ? 1 : 1.2);
    }
  });
}
