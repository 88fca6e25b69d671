import { expect, test } from 'vitest';
import { failureOf, newDatabase, uniqueName } from '../support/database.js';
import { connect, serve } from '../support/server.js';

async function withVector(more = '') {
  const db = await newDatabase();
  const result = await db.import(`CREATE EXTENSION vector; ${more}`);
  return { ...db, result };
}

test('every stored form prints, compares and measures as plain arithmetic does', async () => {
  const db = await withVector(`SELECT setseed(0.5);
    CREATE TABLE sample AS SELECT size, ARRAY(SELECT ((random() - 0.5) * scale)::real FROM generate_series(1, size)) a
      FROM unnest('{1,3,91,680,681,1536}'::int[]) size, unnest('{1,1,1e-6,1e9}'::float8[]) scale;
    CREATE TABLE form AS SELECT size, a, v FROM sample,
      unnest(ARRAY[a::vector, pg_toast_pgkit.as_vector(translate(a::text, '{}', '[]'))]) v;`);
  const [counts] = await db.rows(`
    SELECT count(*), count(*) FILTER (WHERE l.v::text = translate(l.a::text, '{}', '[]') AND vector_dims(l.v) = size
      AND (l.v = r.v, l.v < r.v) = (l.a = r.a, l.a < r.a)
      AND abs((l.v <-> r.v) - l2) <= 1e-9 * l2 AND abs((l.v <+> r.v) - l1) <= 1e-9 * l1
      AND abs((l.v <#> r.v) + dot) <= 1e-6 * abs(dot) AND abs((l.v <=> r.v) - (1 - dot / norms)) < 1e-6)
    FROM form l JOIN form r USING (size), LATERAL (
      SELECT sqrt(sum((x - y) ^ 2)) l2, sum(abs(x - y)) l1, sum(x * y) dot, sqrt(sum(x * x) * sum(y * y)) norms
      FROM unnest(l.a::float8[], r.a::float8[]) pair (x, y)) plain`);
  expect(counts).toEqual(['384', '384']);
  expect(
    await db.rows(`SELECT inner_product('[1,0]'::vector, '[0,1]'), '[1,2]'::vector <=> '[2,4]',
      ('{1,2,NULL}'::real[])[1:2]::vector, '[2049,2051]'::halfvec`),
  ).toEqual([['0', '0', '[1,2]', '[2048,2052]']]);
});

test('binary input takes what binary output gives, and refuses what is damaged', async () => {
  const db = await withVector(`CREATE TABLE t (v vector, h halfvec, s sparsevec); CREATE TABLE narrow (v vector(2));
    INSERT INTO t VALUES ('[1,-2.5]', '[0.1,-65504,6e-8]', '{2:1.5,9:-1}/9'),
      (ARRAY(SELECT sin(n) FROM generate_series(1, 999) n), '[0]', '{}/1');`);
  const file = `${(await db.value('SHOW data_directory'))!}/${uniqueName('copy')}`;
  const pass = (query: string, table: string) =>
    db.rows(`COPY (${query}) TO '${file}' BINARY; COPY ${table} FROM '${file}' BINARY`);
  await pass('TABLE t', 't');
  expect(await db.rows('SELECT count(*) FROM t GROUP BY t::text')).toEqual([['2'], ['2']]);
  expect(await db.rows("SELECT vector_send('[1,-2.5]'), halfvec_send('[1,-2.5]'), sparsevec_send('{2:1}/3')")).toEqual([
    ['\\x000200003f800000c0200000', '\\x000200003c00c100', '\\x000000030000000100000000000000013f800000'],
  ]);
  for (const hex of ['', 'ffff0000', '000200003f800000'])
    for (const table of ['narrow', 't (h)', 't (s)']) {
      const failure = await failureOf(pass(`SELECT '\\x${hex}ff'::bytea`, table));
      expect(failure.server?.code, hex).toMatch(/^22/);
    }
  for (const hex of ['00000000', '000200007fc0000000000000', '0001000000000000'])
    expect((await failureOf(pass(`SELECT '\\x${hex}'::bytea`, 'narrow'))).server?.code, hex).toBe('22000');
});

test('no role can hand forged bytes to the C code', async () => {
  const db = await withVector();
  const asUser = async (call: string) =>
    (await failureOf(db.rows(`SET ROLE pg_monitor; SELECT pg_toast_pgkit.${call}`))).server?.code;
  expect(await asUser("point_l2('\\xffffff7f', '\\x00')")).toBe('42501');
  expect(await asUser("bytes_as_reals('\\x00')")).toBe('42501');
  expect(await asUser("stored_as_vector('\\xffff008000000000') <-> '[1]'")).toBe('22P02');
  expect(await asUser("read_buffer('1')")).toBe('0A000');
});

test('an index says that it speeds nothing up, and a B-tree takes vectors as long as pgvector does', async () => {
  const { result } = await withVector(`CREATE TABLE t (v vector(512) UNIQUE);
    INSERT INTO t SELECT array_agg(sin(n)) FROM generate_series(1, 512) n;
    CREATE INDEX near ON t USING hnsw (v vector_l2_ops);`);
  expect(result.adaptations.find(({ name }) => name === 'near')?.detail).toContain('speeds nothing up');
});

test('values are sent, as text and in binary, where the server has no snapshot', async () => {
  const db = await newDatabase();
  await db.import(`CREATE EXTENSION vector; CREATE EXTENSION postgis;
    CREATE TABLE t (v vector, h halfvec, s sparsevec, vs vector[], g geometry, e geography, b box2d,
      printed text GENERATED ALWAYS AS (v::text) STORED)`);
  const client = await connect((await serve(db.target)).url);
  const insert = `INSERT INTO t VALUES ('[1]', '[2]', '{1:3}/1', '{"[4]"}',
    'POINT(1 2)', 'POINT(1 2)', 'BOX(0 0,1 1)')`;
  const row = { v: '[1]', h: '[2]', s: '{1:3}/1', vs: '{[4]}', b: 'BOX(0 0,1 1)', printed: '[1]' };
  expect((await client.query(`${insert} RETURNING *`)).rows).toMatchObject([row]);
  await client.query(`BEGIN; DECLARE plain CURSOR FOR TABLE t;
    DECLARE packed BINARY CURSOR FOR SELECT v, h, s, vs, g, e FROM t`);
  expect((await client.query('FETCH plain')).rows).toMatchObject([row]);
  expect((await client.query('FETCH packed')).rowCount).toBe(1);
  await client.query('COMMIT; SET debug_parallel_query = on');
  expect((await client.query("SELECT format('%s', v) AS v, h FROM t")).rows).toEqual([{ v: '[1]', h: '[2]' }]);
});
