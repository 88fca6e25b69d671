import { corpusItem } from '../support/corpus.js';
import { expectDigest, freshFolder, medians, pgkit, report, seconds } from './measure.js';

/** Both replace the database in a data folder whose engine they have to start. */
export async function restoring(): Promise<void> {
  const { files, digest } = corpusItem('pagila');
  const target = ['--data-dir', freshFolder()];
  await pgkit('import', ...target, ...files);
  await pgkit('snapshot', 'save', 'pagila', ...target);
  const timed = async (...args: string[]) => {
    await pgkit('query', ...target, 'DELETE FROM film_actor');
    const taken = await seconds(() => pgkit(...args, ...target));
    await expectDigest(digest!, ...target);
    return taken;
  };
  const time = await medians(
    { import: () => timed('import', '--replace', ...files), restore: () => timed('snapshot', 'restore', 'pagila') },
    5,
  );
  const figures = `${time.restore.toFixed(2)} s and ${time.import.toFixed(2)} s`;
  report('restoring a snapshot of Pagila, speed against importing it', figures, time.import / time.restore, {
    atLeast: 3,
  });
}
