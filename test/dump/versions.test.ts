import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { planDump } from '../../lib/dump/plan.js';
import { openEngine } from '../../lib/engine/open-engine.js';
import { failureOf, newDatabase, rowsOf } from '../support/database.js';
import { databasesByVersion, dumped, PG_DUMP_18, psql, stateOf } from '../support/dump-judge.js';
import { corpus, linux, need, otherServers, tool } from '../support/requirements.js';

const JUDGE = [linux, otherServers, corpus, tool('psql')];
const databaseOn = databasesByVersion();

test('a dump of 19, which no pg_dump here reads, gives on 18 what its script gives there', async (context) => {
  need(context, ...JUDGE);
  const fixture = fs.readFileSync(path.join(import.meta.dirname, 'every-kind.sql'), 'utf8');
  const [source, direct, copy] = [await databaseOn(19), await databaseOn(18), await databaseOn(18)];
  await psql(source, fixture);
  await psql(direct, fixture);
  await psql(copy, await dumped({ url: source }));
  expect(await stateOf(copy, PG_DUMP_18)).toEqual(await stateOf(direct, PG_DUMP_18));
});

test('what is new in the catalog of 19 comes back there', async (context) => {
  need(context, ...JUDGE);
  const [source, copy] = [await databaseOn(19), await databaseOn(19)];
  await psql(
    source,
    `CREATE TABLE z (a int); CREATE TABLE y (a int); CREATE EXTENSION postgres_fdw;
    CREATE PUBLICATION most FOR ALL TABLES EXCEPT (TABLE z, y), ALL SEQUENCES;
    CREATE PUBLICATION numbers FOR ALL SEQUENCES;
    CREATE FOREIGN DATA WRAPPER w CONNECTION postgres_fdw_connection;
    CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '/nowhere');
    CREATE USER MAPPING FOR PUBLIC SERVER s;
    CREATE SUBSCRIPTION feed SERVER s PUBLICATION p
      WITH (connect = false, wal_receiver_timeout = '5s', retain_dead_tuples, max_retention_duration = 9);`,
  );
  const warnings: string[] = [];
  await psql(copy, await dumped({ url: source, onWarning: ({ message }) => warnings.push(message) }));
  const query = `SELECT pubname, puballtables, puballsequences, (SELECT count(*) FROM pg_publication_rel
    WHERE prpubid = p.oid AND prexcept)
    FROM pg_publication p ORDER BY 1; SELECT fdwconnection::regproc FROM pg_foreign_data_wrapper WHERE fdwname = 'w';
    SELECT subserver <> 0, subwalrcvtimeout, subretaindeadtuples, submaxretention FROM pg_subscription
    WHERE subdbid = (SELECT oid FROM pg_database WHERE datname = current_database())`;
  expect(await rowsOf(query, { url: copy })).toEqual(await rowsOf(query, { url: source }));
  expect(warnings).toEqual(Array(4).fill(expect.stringContaining('needs PostgreSQL 19')));
});

test('from 13: a child may repeat a generated column, and one that alone has it is warned of', async (context) => {
  need(context, ...JUDGE);
  const url = await databaseOn(13);
  await psql(
    url,
    `CREATE TABLE p (a int, b int GENERATED ALWAYS AS (a * 2) STORED, c int);
    CREATE TABLE repeats (b int) INHERITS (p); INSERT INTO repeats (a) VALUES (4);
    CREATE TABLE alone (c int GENERATED ALWAYS AS (a) STORED) INHERITS (p);`,
  );
  const warnings: string[] = [];
  await dumped({ url, onWarning: ({ message }) => warnings.push(message) });
  expect(warnings).toEqual([expect.stringMatching(/public.alone needs PostgreSQL 15 or earlier: .* column c,/)]);
  const copy = await newDatabase(await dumped({ url, excludeTable: ['alone'] }));
  expect(await copy.value('SELECT b FROM repeats')).toBe('8');
});

test('a server that is newer than pgkit is refused by name', async () => {
  const engine = await openEngine((await newDatabase()).target);
  const connection = await engine.connectOwn();
  onTestFinished(() => connection.close().then(() => engine.close()));
  connection.parameters.set('server_version', '20beta1');
  expect((await failureOf(planDump(connection, {}))).message).toBe(
    'pgkit dumps PostgreSQL 12 to 19, and this server is 20beta1',
  );
});
