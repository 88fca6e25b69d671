import fs from 'node:fs';
import { succeed } from '../support/processes.js';
import { cache, freshFolder, medians, pgkit, report, seconds } from './measure.js';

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
  over("query 'select 1'", time.usual, 0.35);
  over('the same in a new data folder', time.newFolder, 1.6);
  over('the same as the very first run on a machine', time.emptyCache, 1.6);
}
