import pg from 'pg';
import { CLI, succeed } from '../support/processes.js';
import { medians, psql, seconds } from './measure.js';
import { withServer } from './serve.js';

const ROWS = 200_000;

/** There is no target: these are the costs that the manual states. */
export function keepingHistory(): Promise<void> {
  return withServer(async (plain) => {
    const kept = plain.replace('/postgres?', '/kept?');
    await psql(plain, '-c', 'CREATE DATABASE kept');
    await succeed(process.execPath, [CLI, 'history', 'on', '--url', kept]);
    const show = (work: string, { on, off }: Record<'on' | 'off', number>, unit: string, digits = 2) =>
      console.log(
        `        ${work}: ${(on / off).toFixed(2)}x; ${on.toFixed(digits)} and ${off.toFixed(digits)} ${unit}`,
      );
    const both = (measure: (url: string) => Promise<number>) =>
      medians({ on: () => measure(kept), off: () => measure(plain) });
    const value = async (url: string, sql: string) => Number(await psql(url, '-At', '-c', sql));

    for (const url of [plain, kept]) await succeed('pgbench', ['-i', '-q', '-s', '2', url]);
    const rate = (flags: string[]) => async (url: string) =>
      Number(/tps = ([\d.]+)/.exec(await succeed('pgbench', [...flags, '-n', '-c', '2', '-T', '3', url]))![1]);
    show('pgbench, four writes a transaction, with history against without', await both(rate([])), 'a second', 0);
    show('pgbench -S', await both(rate(['-S'])), 'a second', 0);
    const size =
      "SELECT (SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relkind = 'r' AND oid >= 16384) / 1e6";
    const fill = async (url: string) => {
      await psql(
        url,
        '-c',
        'DROP TABLE IF EXISTS sale',
        '-c',
        'CREATE TABLE sale (id int PRIMARY KEY, name text, at timestamptz)',
      );
      return seconds(() =>
        psql(url, '-c', `INSERT INTO sale SELECT n, md5(n::text), now() FROM generate_series(1, ${ROWS}) n`),
      );
    };
    show('space for the same tables', { on: await value(kept, size), off: await value(plain, size) }, 'MB', 0);
    show(`an INSERT of ${ROWS} rows`, await both(fill), 's');
    const read = async (url: string) => {
      const client = new pg.Client(url);
      await client.connect();
      if (url === kept) await client.query("SELECT set_config('pgkit.as_of', now()::text, false)");
      const taken = await seconds(async () => {
        if ((await client.query('SELECT count(name)::int FROM sale')).rows[0].count !== ROWS)
          throw new Error('rows are missing');
      });
      await client.end();
      return taken;
    };
    show('reading them in the past, against the present', await both(read), 's');
  });
}
