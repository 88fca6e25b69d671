import fs from 'node:fs';
import path from 'node:path';
import { run } from '../support/processes.js';
import type { StockServer } from '../support/stock-server.js';
import { MEASURED_CLI, medians, peakMegabytes, psql, report, scratch, seconds } from './measure.js';

const ROWS = 2_000_000;
const BAD_ROWS = 10;
const TABLE = `CREATE TABLE sale (
  id bigint PRIMARY KEY, customer text, amount numeric(10, 2), sold_at timestamp, paid boolean, note text)`;
const SALES = `SELECT n AS id, 'customer ' || n % 50000 AS customer, (n % 100000 / 100.0)::numeric(10, 2) AS amount,
  timestamp '2020-01-01' + n * interval '1 minute' AS sold_at, n % 3 = 0 AS paid,
  CASE n % 10 WHEN 0 THEN 'fragile, "do not drop"' WHEN 1 THEN NULL ELSE md5(n::text) END AS note
  FROM generate_series(1, ${ROWS}) n`;
const DIGEST = 'SELECT count(*), sum(hashtext(sale::text)) FROM';

export async function loadingCsv(stock: StockServer): Promise<void> {
  const url = stock.url();
  const [clean, flawed, rejects] = ['clean', 'flawed', 'rejects'].map((name) => path.join(scratch, `${name}.csv`));
  await psql(url, '-c', `\\copy (${SALES}) TO '${clean}' CSV HEADER`);
  const expected = await psql(url, '-At', '-c', `${DIGEST} (${SALES}) sale`);
  const withBadRows = fs
    .readFileSync(clean, 'latin1')
    .split('\n')
    .map((line, index) => (index % (ROWS / BAD_ROWS) === 1234 ? `${line}\n-${index},nobody,unknown,,f,` : line));
  fs.writeFileSync(flawed, withBadRows.join('\n'), 'latin1');

  const timed = async (work: () => Promise<unknown>) => {
    await psql(url, '-c', 'DROP TABLE IF EXISTS sale', '-c', TABLE, '-c', 'CHECKPOINT');
    const taken = await seconds(work);
    if ((await psql(url, '-At', '-c', `${DIGEST} sale`)) !== expected) throw new Error('the loaded rows differ');
    return taken;
  };
  let peak = 0;
  const load = async (status: number, ...args: string[]) => {
    const result = await run(process.execPath, [...MEASURED_CLI, 'load', '--url', url, '--table', 'sale', ...args]);
    if (result.status !== status) throw new Error(`pgkit load ended with ${result.status}: ${result.stderr}`);
    peak = Math.max(peak, peakMegabytes());
  };
  const time = await medians({
    psql: () => timed(() => psql(url, '-c', `\\copy sale FROM '${clean}' CSV HEADER`)),
    clean: () => timed(() => load(0, clean)),
    flawed() {
      fs.rmSync(rejects, { force: true });
      return timed(() => load(3, flawed, '--rejects', rejects));
    },
  });
  const figures = (taken: number) => `pgkit ${taken.toFixed(2)} s, psql ${time.psql.toFixed(2)} s`;
  report('a clean CSV file of 2M rows, time against \\copy', figures(time.clean), time.clean / time.psql, {
    atMost: 1.25,
  });
  report('the same with ten bad rows and --rejects', figures(time.flawed), time.flawed / time.psql, { atMost: 3 });
  report('peak memory of either', '', peak, { atMost: 200 }, ' MB');
}
