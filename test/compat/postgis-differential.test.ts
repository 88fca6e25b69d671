import fc from 'fast-check';
import { afterAll, expect, inject, test, type TestContext } from 'vitest';
import { dollarQuote } from '../../lib/sql/quote.js';
import { rowsOf, uniqueName, using } from '../support/database.js';
import { CALLS } from '../support/postgis/calls.js';
import { seeded } from '../support/property.js';
import { debianPackage, need, SYSTEM_BIN, systemServer } from '../support/requirements.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

const CALLS_IN_A_GROUP = 150;
const SETUP = `CREATE EXTENSION postgis;
  CREATE FUNCTION answer(call text) RETURNS text LANGUAGE plpgsql SET client_min_messages = error AS $$
  DECLARE result text;
  BEGIN
    EXECUTE 'SELECT (' || call || ')::text' INTO result;
    RETURN coalesce(result, 'NULL');
  EXCEPTION WHEN OTHERS THEN RETURN 'error ' || SQLSTATE || ' ' || SQLERRM;
  END $$`;
const NUMBER = /-?\d+(?:\.\d+)?(?:e[-+]?\d+)?/g;

const dataDir = inject('sharedDataDir');
const database = uniqueName('postgis');
const standIn = using({ dataDir, database });
let starting: Promise<StockServer> | undefined;

async function start(): Promise<StockServer> {
  await rowsOf(`CREATE DATABASE ${database} TEMPLATE template0`, { dataDir });
  const [server] = await Promise.all([startStockServer({ bin: SYSTEM_BIN }), standIn.import(SETUP)]);
  await rowsOf(SETUP, { url: server.url() });
  return server;
}

afterAll(async () => {
  if (!starting) return;
  await (await starting).stop();
  await rowsOf(`DROP DATABASE ${database} WITH (FORCE)`, { dataDir });
});

async function answersTo(context: TestContext, calls: string[]) {
  need(context, systemServer, debianPackage('postgresql-15-postgis-3-scripts'));
  const server = await (starting ??= start());
  const sql = `SELECT answer(call) FROM json_array_elements_text(${dollarQuote(JSON.stringify(calls))}) call`;
  const [ours, real] = await Promise.all([standIn.rows(sql), rowsOf(sql, { url: server.url() })]);
  return calls.map((call, index) => ({ call, ours: ours[index]![0]!, real: real[index]![0]! }));
}

function agree(ours: string, real: string, within: number | undefined): boolean {
  // GEOS gives up on a collection whose polygons overlap.
  if (real.includes('TopologyException')) return true;
  // What cannot be read is a data exception here, and an internal error in PostGIS.
  if (real.startsWith('error')) return ours.startsWith(real.slice(0, 11)) || /^error 22/.test(ours);
  if (within === undefined || ours.replace(NUMBER, '#') !== real.replace(NUMBER, '#')) return ours === real;
  const expected = (real.match(NUMBER) ?? []).map(Number);
  return (ours.match(NUMBER) ?? []).every(
    (number, index) => Math.abs(Number(number) - expected[index]!) <= within + 1e-11 * Math.abs(expected[index]!),
  );
}

test.for(Object.entries(CALLS))('as in real PostGIS: %s', { timeout: 900_000 }, async ([, group], context) => {
  const given = fc.sample(group.on, seeded(Math.ceil(CALLS_IN_A_GROUP / group.of.length)));
  const calls = given.flatMap((values) => group.of.map((call) => call.replace('$', () => values)));
  const answers = await answersTo(context, calls);
  const answered = answers.filter(({ ours }) => !(group.isOptional && ours.startsWith('error 0A000')));
  expect(answered.filter(({ ours, real }) => !agree(ours, real, group.within)).slice(0, 5)).toEqual([]);
  expect(answered.some(({ real }) => !real.startsWith('error'))).toBe(true);
});

test("every function has real PostGIS's result type and names of parameters", async (context) => {
  const [answer] = await answersTo(context, [
    `SELECT json_object_agg(p.oid::regprocedure, ARRAY[pg_get_function_result(p.oid), proargnames::text])
     FROM pg_proc p WHERE proname LIKE 'st\\_%' AND prosrc !~ 'feature_not_supported' AND prokind = 'f'`,
  ]);
  const [ours, real] = [answer!.ours, answer!.real].map((text) => JSON.parse(text) as Record<string, unknown>);
  const shared = Object.keys(ours!).filter((signature) => signature in real!);
  expect(shared.length).toBeGreaterThan(150);
  for (const signature of shared) expect.soft(ours![signature], signature).toEqual(real![signature]);
});
