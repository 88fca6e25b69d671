import { createTemplate } from '../../lib/testing/index.js';
import { lines } from '../support/sql-text.js';
import { median, report, seconds } from './measure.js';

const FORKS = 41;
const SCHEMA = lines(
  20,
  (n) => `CREATE TABLE t${n} (id serial PRIMARY KEY, name text UNIQUE, parent int REFERENCES t${n}, at timestamptz);`,
);

/** One fork straight after the other, with no test in between during which the next could be made. */
export async function forking(): Promise<void> {
  await using template = await createTemplate({ init: [{ name: 'schema.sql', content: [SCHEMA] }] });
  const [usable, dropped]: number[][] = [[], []];
  for (let count = 0; count < FORKS; count++) {
    const started = performance.now();
    const fork = await template.fork();
    const { rows } = await fork.query("INSERT INTO t7 (name) VALUES ('first') RETURNING id");
    usable!.push(performance.now() - started);
    if (rows[0]?.id !== 1) throw new Error('the fork is not fresh');
    dropped!.push(1000 * (await seconds(() => fork.close())));
  }
  const figures = `closing it takes ${median(dropped!).toFixed(0)} ms`;
  report('a fork of 20 tables, until its first INSERT is done', figures, median(usable!), { atMost: 50 }, ' ms');
}
