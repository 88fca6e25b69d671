import { createHmac } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { STAND_INS } from '../../lib/compat/stand-ins.js';
import { failureOf, newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

async function withExtension(name: string, more = '') {
  const db = await newDatabase();
  await db.import(`CREATE EXTENSION ${name}; ${more}`);
  return db;
}

async function expectValues(db: Awaited<ReturnType<typeof newDatabase>>, expected: Record<string, string | null>) {
  const [values] = await db.rows(`SELECT ${Object.keys(expected).join(', ')}`);
  expect(Object.fromEntries(Object.keys(expected).map((expression, index) => [expression, values![index]]))).toEqual(
    expected,
  );
}

test.for([...STAND_INS.keys(), 'plpython3u'])(
  '%s installs silently, can be dropped and installed again, and not under strict',
  async (name) => {
    const db = await withExtension(
      name,
      `ALTER EXTENSION ${name} UPDATE TO '9'; DROP EXTENSION ${name}; CREATE EXTENSION ${name} VERSION '1.2';`,
    );
    expect([await db.value(`SELECT extversion FROM pg_extension WHERE extname = '${name}'`), db.warnings]).toEqual([
      'stand-in',
      [],
    ]);
    expect(
      (await db.importFailure(`DROP EXTENSION ${name}; CREATE EXTENSION ${name}`, { compat: 'strict' })).code,
    ).toBe('sql');
  },
);

test('a bundled extension is real in any version, and its schema can still be defined later', async () => {
  const db = await withExtension("hstore WITH SCHEMA ext VERSION '0.1'", 'CREATE SCHEMA ext;');
  expect(await db.value("SELECT ext.fetchval('a=>b', 'a')")).toBe('b');
});

test('needing an object of an unknown extension names it', async () => {
  const db = await newDatabase();
  expect((await db.importFailure('CREATE EXTENSION acme; CREATE TABLE t (a widget)')).hint).toContain('"acme"');
  expect((await db.importFailure('CREATE EXTENSION "../x"')).server?.code).toBe('22023');
});

test("grants on an extension's internals are skipped, and other typos are not", async () => {
  const db = await withExtension(
    'vector',
    'GRANT ALL ON FUNCTION public.halfvec_recv(internal, oid, integer) TO PUBLIC;',
  );
  expect((await db.importFailure('GRANT ALL ON FUNCTION public.typo() TO PUBLIC')).server?.code).toBe('42883');
});

describe('vector', () => {
  test('gives right answers', async () => {
    await expectValues(await withExtension('vector'), {
      "' [1.0, 2e0 ,0.1] '::vector": '[1,2,0.1]',
      "'[0,0]'::vector <-> '[3,4]'": '5',
      "'[1,2]'::vector <#> '[3,4]'": '-11',
      "'[1,0]'::vector <=> '[-2,0]'": '2',
      "'[0,0]'::vector <=> '[1,0]'": 'NaN',
      "'[1,2]'::vector <+> '[3,-4]'": '8',
      "'[1,2]'::vector * '[3,4]' + '[1,1]' || '[9]'": '[4,9,9]',
      "l2_normalize('[3,4]'::vector)": '[0.6,0.8]',
      "vector_norm('[3,4]')": '5',
      "subvector('[1,2,3]'::vector, 2, 5)": '[2,3]',
      "binary_quantize('[1,0,-1,2]'::vector)": '1001',
      'ARRAY[1, 2]::vector(2)::real[]': '{1,2}',
      '(SELECT avg(v) || sum(v) FROM unnest(\'{"[1,2]","[3,6]"}\'::vector[]) v)': '[2,4,4,8]',
      "'[2]'::vector < '[10]'": 't',
      "'[0.1,2049,65504]'::halfvec": '[0.099975586,2048,65504]',
      "'[1,1]'::halfvec <-> '[1,3]'": '2',
      "'{3:1.50, 1:2, 2:0}/4'::sparsevec": '{1:2,3:1.5}/4',
      "'{1:3}/1000000000'::sparsevec <-> '{7:4}/1000000000'": '5',
      "'[0,5]'::vector::sparsevec": '{2:5}/2',
      "'{2:5}/3'::sparsevec::vector": '[0,5,0]',
      "l2_normalize('{1:3,3:4}/3'::sparsevec)": '{1:0.6,3:0.8}/3',
      "B'101' <~> B'011'": '2',
      "B'110' <%> B'100'": '0.5',
    });
  });

  test('checks values and dimensions on every way in', async () => {
    const db = await withExtension('vector', 'CREATE TABLE t (v vector(2), h halfvec(2), s sparsevec(2));');
    const scripts = [
      "INSERT INTO t (v) VALUES ('[1]')",
      lines(30, () => "INSERT INTO t (h) VALUES ('[1,2,3]');"),
      'COPY t (s) FROM stdin;\n{1:1}/3\n\\.\n',
      'INSERT INTO t (v) VALUES (ARRAY[1,2,3])',
      "SELECT '[1]'::vector <-> '[1,2]'",
      ...['[]', '[NaN]', '[1,x]', '1,2'].map((text) => `SELECT '${text}'::vector`),
      "SELECT '{3:1}/2'::sparsevec",
      "SELECT '[70000]'::halfvec",
    ];
    for (const script of scripts) expect((await db.importFailure(script)).server?.code, script).toMatch(/^22/);
  });

  test('takes indexes, keeps their options, and survives a move and a change of type', async () => {
    const db = await withExtension(
      'vector',
      `
      CREATE TABLE t (v vector(1)); INSERT INTO t SELECT ARRAY[i] FROM generate_series(1, 300) i;
      CREATE INDEX CONCURRENTLY ON t USING hnsw (v vector_l2_ops) WITH (m = 8);
      CREATE INDEX flat ON t USING ivfflat (v) WITH (lists = 3);
      CREATE SCHEMA ext; ALTER EXTENSION vector SET SCHEMA ext;
      ALTER TABLE t ALTER v TYPE ext.vector(1) USING v OPERATOR(ext.+) '[1]';`,
    );
    expect(
      await db.value("SET enable_seqscan = off; SELECT v FROM t ORDER BY v OPERATOR(ext.<->) '[7.4]' LIMIT 1"),
    ).toBe('[7]');
    expect(await db.rows('SELECT index_name, options FROM pgkit.kept_options ORDER BY id')).toEqual([
      ['t_v_idx', "m='8'"],
      ['flat', "lists='3'"],
    ]);
  });
});

describe('postgis', () => {
  test('keeps modifiers, and takes indexes on values of any size', async () => {
    const db = await withExtension(
      'postgis',
      `
      CREATE TABLE t (a geometry(point, 4326), b geography(MultiPolygonZ), c geometry(Geometry, 3857),
        d geometry, e geometry(LineStringM));
      INSERT INTO t (d) SELECT 'LINESTRING(' || string_agg(random() || ' 1', ',') || ')' FROM generate_series(1, 50000);
      INSERT INTO t (a, d) SELECT ST_MakePoint(i, i), 'POINT(1 2)' FROM generate_series(1, 3000) i;
      CREATE INDEX ON t USING gist (a); CREATE INDEX ON t USING gist (d gist_geometry_ops_nd);
      CREATE INDEX ON t USING gist (b); CREATE INDEX ON t USING brin (a);
      SELECT AddGeometryColumn('', 't', 'f', '4326', 'MULTIPOLYGON', 3);
      CREATE INDEX ON t USING spgist (d); INSERT INTO t SELECT * FROM t;`,
    );
    expect(
      await db.value(
        `SELECT string_agg(format_type(atttypid, atttypmod), ' ' ORDER BY attnum)
         FROM pg_attribute WHERE attrelid = 't'::regclass AND attnum > 0`,
      ),
    ).toBe(
      'geometry(Point,4326) geography(MultiPolygonZ,4326) geometry(Geometry,3857) geometry ' +
        'geometry(LineStringM) geometry(MultiPolygonZ,4326)',
    );
    expect(await db.value('SET enable_seqscan = off; SELECT count(*) FROM t WHERE a IS NOT NULL')).toBe('6000');
    for (const value of [
      "'nonsense'",
      "'POINT(banana)'",
      "'POINT(1 2 3)'",
      "'0101000020E6100000'",
      "'SRID=3857;POINT(1 2)'",
      "'LINESTRING(0 0,1 1)'",
    ]) {
      expect((await db.importFailure(`INSERT INTO t (a) VALUES (${value})`)).server?.code).toMatch(/^22/);
    }
  });

  test('gives right answers or 0A000', async () => {
    const db = await withExtension('postgis');
    await expectValues(db, {
      "ST_SRID('POINT(1 2)'::geography)": '4326',
      'ST_SetSRID(ST_MakePoint(1, 2), 4326)': '0101000020E6100000000000000000F03F0000000000000040',
      'ST_X(ST_Point(-71.104, 0)::geography::geometry)': '-71.104',
      "ST_Y('00000000013FF00000000000004000000000000000')": '2',
      "ST_SRID(ST_GeomFromText('POINT(1 2)', 27700))": '27700',
      "ST_GeometryType('MULTIPOINT Z ((1 2 3))') || ST_NDims('POINT(1 2 3 4)')": 'ST_MultiPoint4',
    });
    expect((await failureOf(db.rows('SELECT ST_Buffer(ST_Point(0, 0), 1)'))).server?.code).toBe('0A000');
  });
});

describe('timescaledb', () => {
  test("a dump's chunks become rows of one ordinary table, and its catalog is counted", async () => {
    const db = await newDatabase();
    const { adaptations, tables } = await db.import(`CREATE EXTENSION timescaledb WITH SCHEMA public;
CREATE TABLE public.m (at timestamptz NOT NULL, v int);
CREATE TABLE _timescaledb_internal._hyper_1_1_chunk (CONSTRAINT constraint_1 CHECK (at < '2025-01-01'))
  INHERITS (public.m);
CREATE TABLE _timescaledb_internal._compressed_hypertable_2 (v _timescaledb_internal.compressed_data);
COPY _timescaledb_catalog.hypertable (id, table_name) FROM stdin;
1\tm
2\tn
\\.
${lines(20, (n) => `INSERT INTO _timescaledb_catalog.chunk VALUES (${n});`)}
COPY _timescaledb_internal._hyper_1_1_chunk (at, v) FROM stdin;
2024-01-01\t7
\\.
SELECT pg_catalog.setval('_timescaledb_catalog.chunk_id_seq', 1, true);
CREATE TRIGGER ts_insert_blocker BEFORE INSERT ON public.m
  FOR EACH ROW EXECUTE FUNCTION _timescaledb_functions.insert_blocker();`);
    expect(
      await db.rows('SELECT v, (SELECT count(*) FROM pg_trigger), (SELECT count(*) FROM pg_inherits) FROM ONLY m'),
    ).toEqual([['7', '0', '0']]);
    expect([adaptations.reduce((total, { rows = 0 }) => total + rows, 0), tables]).toEqual([
      20,
      expect.arrayContaining(['public.m']),
    ]);
    expect(
      (await db.importFailure("INSERT INTO _timescaledb_internal._compressed_hypertable_2 VALUES ('AQ==')")).server
        ?.code,
    ).toBe('0A000');
  });

  test("a migration's calls are recorded, and buckets are right", async () => {
    const db = await withExtension(
      'timescaledb',
      `
      CREATE TABLE m (at timestamptz); CREATE TABLE n (at timestamptz);
      SELECT create_hypertable('m', 'at', chunk_time_interval => INTERVAL '1 day');
      SELECT create_hypertable('n', by_range('at'));
      SELECT create_hypertable('m', 'at', if_not_exists => true);
      ALTER TABLE m SET (timescaledb.compress, timescaledb.compress_orderby = 'at');
      SELECT add_retention_policy('m', INTERVAL '1 year');`,
    );
    await expectValues(db, {
      '(SELECT count(*) FROM pgkit.calls)': '3',
      '(SELECT options FROM pgkit.kept_options)': "timescaledb.compress='true', timescaledb.compress_orderby='at'",
      "time_bucket('1 week', date '2024-05-05')": '2024-04-29',
      "time_bucket('3 months', timestamptz '1999-05-05 01:00+00')": '1999-04-01 00:00:00+00',
      'time_bucket(10, -1)': '-10',
    });
  });
});

test('jobs and requests are recorded and go nowhere', async () => {
  const db = await withExtension(
    'pg_cron',
    `CREATE EXTENSION pg_net; CREATE EXTENSION http;
    SELECT cron.schedule('a', '* * * * *', 'SELECT 1'); SELECT cron.schedule('a', '0 * * * *', 'SELECT 2');
    SELECT cron.unschedule(cron.schedule('1 * * * *', 'x'));
    SELECT net.http_post(url := 'http://example.invalid', body := '{"a": 1}');`,
  );
  await expectValues(db, {
    '(SELECT command FROM cron.job)': 'SELECT 2',
    '(SELECT method || url FROM net.http_request_queue)': 'POSThttp://example.invalid',
  });
  expect((await failureOf(db.rows("SELECT http_get('http://example.invalid')"))).server?.code).toBe('0A000');
});

test('a queue hands each message out once until its time is up', async () => {
  const db = await withExtension('pgmq', "SELECT pgmq.create('Jobs'); SELECT pgmq.send_batch('Jobs', '{1,2,3}');");
  const messages = async (call: string) => (await db.rows(`SELECT message FROM pgmq.${call}`)).flat();
  expect([
    await messages("read('Jobs', 600, 2)"),
    await messages("pop('Jobs')"),
    await messages("read('Jobs', 0, 9)"),
  ]).toEqual([['1', '2'], ['3'], []]);
  expect(
    await db.rows("SELECT pgmq.archive('Jobs', 1), pgmq.delete('Jobs', 3); SELECT message FROM pgmq.a_jobs"),
  ).toEqual([['t', 'f'], ['1']]);
});

test('the vault returns its own secrets and never a ciphertext', async () => {
  const db = await withExtension(
    'supabase_vault',
    `SELECT vault.create_secret('plain', 'a');
     INSERT INTO vault.secrets (name, secret, nonce) VALUES ('b', 'xx', '\\x01');`,
  );
  expect(await db.value("SELECT decrypted_secret FROM vault.decrypted_secrets WHERE name = 'a'")).toBe('plain');
  expect((await failureOf(db.rows('TABLE vault.decrypted_secrets'))).server?.code).toBe('0A000');
});

test.for([
  ['HS256', 'sha256', 'secret'],
  ['HS512', 'sha512', 'k'.repeat(200)],
])('pgjwt signs with %s as Node does', async ([algorithm, hash, secret]) => {
  const db = await withExtension('pgjwt');
  const token = (await db.value(`SELECT sign('{"exp": 99999999999}', '${secret}', '${algorithm}')`))!;
  const dot = token.lastIndexOf('.');
  expect(token.slice(dot + 1)).toBe(createHmac(hash!, secret!).update(token.slice(0, dot)).digest('base64url'));
  expect(
    await db.rows(`SELECT valid FROM unnest(ARRAY['${secret}', 'wrong']) key, verify('${token}', key, '${algorithm}')`),
  ).toEqual([['t'], ['f']]);
});
