import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { start, succeed, until } from '../support/processes.js';
import { lines } from '../support/sql-text.js';
import type { StockServer } from '../support/stock-server.js';
import { send } from '../support/wire-client.js';
import { env, freshFolder, MEASURED_CLI, medians, peakMegabytes, pgkit, report, seconds } from './measure.js';

const GIGABYTE_OF_ROWS = "SELECT repeat('x', 1000) FROM generate_series(1, 1000000)";

export async function withServer(work: (url: string, dataDir: string) => Promise<void>): Promise<void> {
  const dataDir = freshFolder();
  const ports = ['--port', '0', '--direct-port', '0'];
  const flags = ['serve', ...ports, '--auth', 'trust', '--compat', 'permissive', '--data-dir', dataDir];
  const server = start(process.execPath, [...MEASURED_CLI, ...flags], { env });
  try {
    await work(`${(await until('the server', () => server.output.stdout)).trim()}?sslmode=disable`, dataDir);
  } finally {
    server.child.kill();
    await server.finished;
  }
}

/** Stalls first, and then now and again. */
async function readSlowly(url: string, sql: string): Promise<void> {
  const socket = net.connect(Number(new URL(url).port), '127.0.0.1');
  await once(socket, 'connect');
  socket.write(Buffer.concat([send.startup({ user: 'postgres' }), send.query(sql), send.raw('X')]));
  await sleep(4000);
  let [bytes, chunks] = [0, 0];
  for await (const chunk of socket as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (++chunks % 500 === 0) await sleep(50);
  }
  if (bytes < 1e9) throw new Error(`only ${bytes} bytes arrived`);
}

const LOGGED = `CREATE TABLE log (id int);
  CREATE OR REPLACE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN INSERT INTO log VALUES (NEW.id); RETURN NULL; END';
  CREATE TRIGGER note AFTER INSERT ON seed FOR EACH ROW EXECUTE FUNCTION note()`;

/** The last two fit no batch, and are prepared. */
const SEEDS = [
  { name: '', atMost: 0.35, setup: '', value: '' },
  { name: ', with a trigger that writes a log', atMost: 1, setup: LOGGED, value: '' },
  { name: ', with a subquery in each row', atMost: 1, setup: '', value: ', (SELECT max(id) FROM team)' },
];

async function seed(url: string, { setup, value }: (typeof SEEDS)[number]): Promise<number> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(`DROP TABLE IF EXISTS seed, team, log; CREATE TABLE team AS SELECT 1 AS id;
    CREATE TABLE seed (id int, name text, at date, team int); ${setup}`);
  const script = lines(50_000, (n) => `INSERT INTO seed VALUES (${n}, 'name ${n}', '2024-01-02'${value});`);
  const taken = await seconds(() => client.query(script));
  const { rows } = await client.query('SELECT count(DISTINCT id)::int AS n FROM seed');
  await client.end();
  if (rows[0].n !== 50_000) throw new Error('rows are missing');
  return taken;
}

export async function serving(stock: StockServer): Promise<void> {
  await withServer(async (url) => {
    await readSlowly(url, GIGABYTE_OF_ROWS);
    await readSlowly(url, `COPY (${GIGABYTE_OF_ROWS}) TO STDOUT`);
  });
  report(
    'serve, a 1 GB result and a 1 GB COPY to a slow reader, peak memory',
    '',
    peakMegabytes(),
    { atMost: 200 },
    ' MB',
  );

  await withServer(async (url, dataDir) => {
    const directUrl = (await pgkit('url', '--direct', '--data-dir', dataDir)).trim();
    const pgbench = async (target: string) =>
      Number(/tps = ([\d.]+)/.exec(await succeed('pgbench', ['-S', '-c', '8', '-T', '4', target]))![1]);
    for (const target of [url, stock.url()]) await succeed('pgbench', ['-i', '-q', target]);
    const bouncer = await launchPgBouncer(stock.url(), 'session');
    const rate = await medians(
      {
        pgkit: () => pgbench(url),
        direct: () => pgbench(stock.url()),
        directPort: () => pgbench(directUrl),
        bouncer: () => pgbench(bouncer.url),
      },
      7,
    ).finally(bouncer.stop);
    report(
      'serve, pgbench -S with 8 clients, share of direct',
      `${rate.pgkit.toFixed(0)} and ${rate.direct.toFixed(0)} a second; ` +
        `PgBouncer ${rate.bouncer.toFixed(0)}, which is ${(rate.bouncer / rate.direct).toFixed(2)}x`,
      rate.pgkit / rate.direct,
      { atLeast: 0.6 },
    );
    report(
      'serve --direct-port, pgbench -S with 8 clients, share of direct',
      `${rate.directPort.toFixed(0)} and ${rate.direct.toFixed(0)} a second`,
      rate.directPort / rate.direct,
      { atLeast: 0.9 },
    );
    for (const each of SEEDS) {
      const time = await medians({ pgkit: () => seed(url, each), direct: () => seed(stock.url(), each) }, 9);
      report(
        `serve, 50,000 INSERTs in one string${each.name}, time against direct`,
        `${time.pgkit.toFixed(2)} s and ${time.direct.toFixed(2)} s`,
        time.pgkit / time.direct,
        { atMost: each.atMost },
      );
    }
  });
}
