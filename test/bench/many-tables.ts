import fs from 'node:fs';
import path from 'node:path';
import { succeed } from '../support/processes.js';
import { lines } from '../support/sql-text.js';
import type { StockServer } from '../support/stock-server.js';
import {
  freshDatabase,
  freshFolder,
  measured,
  medians,
  pgkit,
  psql,
  reportGrowth,
  reportTime,
  scratch,
  seconds,
} from './measure.js';
import { onSystemServer } from './shop.js';

const SCHEMA_DIGEST = `SELECT count(*) || ' ' || md5(string_agg(item, ',' ORDER BY item COLLATE "C")) AS digest FROM (
  SELECT concat_ws(' ', table_name, column_name, data_type, column_default, is_nullable)
  FROM information_schema.columns WHERE table_schema = 'public'
  UNION ALL SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
  UNION ALL SELECT conname || pg_get_constraintdef(oid)
    FROM pg_constraint WHERE contype IN ('p', 'u', 'f') AND oid >= 16384) items (item)`;

const table = (n: number) => `CREATE TABLE t${n} (id serial PRIMARY KEY, name text NOT NULL, amount numeric(10, 2),
  made_at timestamptz DEFAULT now(), parent_id int REFERENCES t${Math.ceil(n / 2)});
  CREATE INDEX ON t${n} (parent_id);`;

const schemaDigest = (...target: string[]) => pgkit('query', '--format', 'csv', ...target, SCHEMA_DIGEST);

function schemaOf(tables: number, stock: StockServer) {
  return onSystemServer(async (url) => {
    const [source, dump, ours] = ['source', 'dump', 'ours'].map((name) => path.join(scratch, `${name}.sql`)) as [
      string,
      string,
      string,
    ];
    fs.writeFileSync(source, lines(tables, table));
    await psql(url, '-c', 'SET synchronous_commit = off', '-f', source, '-c', 'VACUUM ANALYZE', '-c', 'CHECKPOINT');
    const digest = await schemaDigest('--url', url);
    const expectSchema = async (...target: string[]) => {
      if ((await schemaDigest(...target)) !== digest) throw new Error('the schema differs');
    };
    const peak = { import: 0, dump: 0 };
    const time = await medians({
      pgDump: () => seconds(() => succeed('pg_dump', ['-s', '-f', dump, url])),
      dump: () =>
        seconds(async () => (peak.dump = await measured('dump', '--schema-only', '--url', url, '--out', ours))),
      async psql() {
        const target = await freshDatabase(stock);
        const taken = await seconds(() => psql(target, '-f', dump));
        await expectSchema('--url', target);
        await freshDatabase(stock);
        return taken;
      },
      async import() {
        const dataDir = freshFolder();
        const taken = await seconds(async () => (peak.import = await measured('import', '--data-dir', dataDir, dump)));
        await expectSchema('--data-dir', dataDir);
        return taken;
      },
    });
    const dataDir = freshFolder();
    await pgkit('import', '--data-dir', dataDir, ours);
    await expectSchema('--data-dir', dataDir);
    return { time, peak };
  });
}

export async function manyTables(stock: StockServer): Promise<void> {
  const [small, large] = [await schemaOf(300, stock), await schemaOf(3000, stock)];
  reportTime('import of 3,000 tables, against psql', large.time.import, large.time.psql, 0.7);
  reportTime('their dump, against pg_dump -s', large.time.dump, large.time.pgDump, 1.2);
  for (const command of ['import', 'dump'] as const) {
    const [few, many] = [small, large].map(({ time, peak }) => ({ seconds: time[command], megabytes: peak[command] }));
    reportGrowth(`${command} of 3,000 tables against 300`, few!, many!);
  }
}
