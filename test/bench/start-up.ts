import fs from 'node:fs';
import path from 'node:path';
import { succeed } from '../support/processes.js';
import { cache, freshFolder, medians, pgkit, report, scratch, seconds } from './measure.js';

/** From the start of an import into a new data folder until the server stores its first row. */
async function firstRow(): Promise<number> {
  const [dataDir, file] = [freshFolder(), path.join(scratch, 'first-row.sql')];
  fs.writeFileSync(
    file,
    'CREATE TABLE t (n int, at timestamptz DEFAULT clock_timestamp());\nCOPY t (n) FROM stdin;\n1\n\\.\n',
  );
  const started = Date.now() / 1000;
  await pgkit('import', '--data-dir', dataDir, file);
  const sql = "SELECT date_part('epoch', at) AS at FROM t";
  return JSON.parse(await pgkit('query', '--data-dir', dataDir, '--format', 'json', sql))[0].at - started;
}

export async function startUp(): Promise<void> {
  let dataDir = freshFolder();
  const query = () =>
    seconds(async () => {
      if (
        (await pgkit('query', '--data-dir', dataDir, '--format', 'csv', 'select 1 AS one'))
          .trim()
          .split(/\s+/)
          .join() !== 'one,1'
      )
        throw new Error('the answer differs');
    });
  const time = await medians(
    {
      node: () => seconds(() => succeed(process.execPath, ['-e', '0'])),
      emptyCache() {
        fs.rmSync(cache, { recursive: true, force: true });
        dataDir = freshFolder();
        return query();
      },
      newFolder: () => ((dataDir = freshFolder()), query()),
      usual: query,
      // The first one compiles the command, since the cache has just been emptied.
      firstRow: () => firstRow().then(firstRow),
    },
    9,
  );
  const over = (work: string, taken: number, atMost: number) =>
    report(
      `${work}, over node -e 0`,
      `${taken.toFixed(2)} s and ${time.node.toFixed(2)} s`,
      taken - time.node,
      { atMost },
      ' s',
    );
  report('an import into a new data folder, until its first row', '', time.firstRow, { atMost: 0.55 }, ' s');
  over("query 'select 1'", time.usual, 0.35);
  over('the same in a new data folder', time.newFolder, 1.6);
  over('the same as the very first run on a machine', time.emptyCache, 1.6);
}
