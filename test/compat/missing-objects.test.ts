import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { MEMBERS_FILE } from '../../lib/compat/extensions/members.js';
import { dump, type ImportResult } from '../../lib/index.js';
import { failureOf, newDatabase, UNDO_WAYS, uniqueName } from '../support/database.js';
import { asDump } from '../support/dump-text.js';
import { listMembers } from '../support/extension-members.js';

const named = ({ adaptations }: ImportResult, wanted: string) =>
  adaptations.filter(({ action }) => action === wanted).map(({ kind, name }) => `${kind} ${name}`);

const EXTENSIONS = `SELECT string_agg(extname || ' in ' || extnamespace::regnamespace, ', ' ORDER BY extname)
  FROM pg_extension WHERE extname <> 'plpgsql'`;

describe('without CREATE EXTENSION', () => {
  test('the list of members is that of the engine and the stand-ins', async () => {
    const db = await newDatabase();
    expect(JSON.parse(fs.readFileSync(MEMBERS_FILE, 'utf8')), 'run npm run list-members').toEqual(
      await listMembers(db.target),
    );
  });

  test.for(UNDO_WAYS)('the owner of a missing name is installed where it is expected, %s', async ([, open]) => {
    const db = await open();
    await db.import(
      asDump(`CREATE TABLE public.room (id uuid DEFAULT heroku_ext.uuid_generate_v4(), name public.citext,
          floor int, taken tsrange, taste public.vector(2));
        ALTER TABLE public.room ADD EXCLUDE USING gist (floor WITH =, taken WITH &&);
        CREATE VIEW public.alike AS SELECT 'attic' OPERATOR(public.%) 'attics'::text AS is_alike;
        SELECT cron.schedule('* * * * *', 'SELECT 1');
        CREATE EXTENSION citext;`),
    );
    expect(await db.value(EXTENSIONS)).toBe(
      'btree_gist in public, citext in public, pg_cron in public, pg_trgm in public, ' +
        'uuid-ossp in heroku_ext, vector in public',
    );
    expect(await db.rows('SELECT is_alike, (SELECT count(*) FROM cron.job) FROM alike')).toEqual([['t', '1']]);
  });

  test('also for rows, a DO block and a role without the right', async () => {
    const db = await newDatabase('CREATE TABLE t (v text); GRANT ALL ON t TO PUBLIC');
    const role = uniqueName('app');
    await db.import(`SET ROLE ${role}; INSERT INTO t VALUES (soundex('Robert'));
      DO $$ BEGIN INSERT INTO t VALUES (unaccent('é')); END $$; INSERT INTO t VALUES (current_user);`);
    expect((await db.rows('TABLE t')).flat()).toEqual(['R163', 'e', role]);
  });
});

describe('an extension that is only stood in for', () => {
  const SCRIPT = asDump(`CREATE EXTENSION IF NOT EXISTS orchard WITH SCHEMA public;
    CREATE TABLE public.tree (kind public.fruit(11,5) PRIMARY KEY, others public.fruit[], note text);
    CREATE TABLE public.pick (kind public.fruit REFERENCES public.tree, id uuid DEFAULT public.fresh_id());
    COPY public.tree FROM stdin;\npear\t{fig,"a b"}\tripe\n\\.
    COPY public.harvest_config (season, crates) FROM stdin;\nautumn\t7\n\\.
    SELECT pg_catalog.setval('public.harvest_config_seq', 9, true);
    CREATE INDEX by_scent ON public.tree USING scent (note);
    CREATE INDEX by_seed ON public.tree USING gin (note public.seed_ops);
    CREATE INDEX by_size ON public.tree USING btree (kind public.size_ops);
    CREATE FUNCTION public.graft() RETURNS int LANGUAGE arbor AS $$ (graft) $$;
    CREATE SERVER shed FOREIGN DATA WRAPPER barrow;
    GRANT USAGE ON SCHEMA cellar TO PUBLIC;`);

  test.for(UNDO_WAYS)('is given what the server reports missing, which dumps back, %s', async ([, open]) => {
    const [db, copy] = [await open(), await newDatabase()];
    expect(named(await db.import(SCRIPT), 'supplied')).toEqual(
      expect.arrayContaining(['type public.fruit', 'table public.harvest_config', 'schema cellar', 'language arbor']),
    );
    const written = await text(dump({ ...db.target, format: 'copy' }));
    expect(written).toMatch(/kind public\.fruit\(11,5\)[^]*USING scent/);
    expect(written).not.toMatch(/CREATE (?:TYPE|CAST|OPERATOR|TABLE public\.harvest|SCHEMA cellar)/);
    await copy.import(written);
    for (const each of [db, copy]) {
      const STATE = `SELECT kind, others[2], crates, last_value,
          (SELECT count(*) FROM pg_indexes WHERE tablename = 'tree')
        FROM tree, harvest_config, harvest_config_seq WHERE kind = 'pear'`;
      expect(await each.rows(STATE)).toEqual([['pear', 'a b', '7', '9', '4']]);
      const codes = [];
      for (const sql of ["INSERT INTO tree VALUES ('pear')", "INSERT INTO pick VALUES ('pear')", 'SELECT graft()'])
        codes.push((await failureOf(each.rows(sql))).server?.code);
      expect(codes).toEqual(['23505', '0A000', '0A000']);
    }
  });

  test('an index with a supplied class takes values of any type and size, and changes no result', async () => {
    const [db, copy] = [await newDatabase(), await newDatabase()];
    const methods = ['brin', 'gist', 'spgist'];
    const indexes = methods.flatMap((method) =>
      ['n', 'note'].map(
        (column) => `CREATE INDEX ${method}_${column} ON public.t USING ${method} (${column} public.leaf_ops);`,
      ),
    );
    const fill = `INSERT INTO public.t SELECT nullif(n % 100, 0), nullif(n % 50, 0) FROM generate_series(1, 1500) n;
      INSERT INTO public.t SELECT -1, string_agg(md5(n::text), '') FROM generate_series(1, 1000) n;`;
    const result = await db.import(
      asDump(`CREATE EXTENSION orchard WITH SCHEMA public; CREATE TABLE public.t (n int, note text); ${fill}
        ${indexes.join(' ')} ${fill}
        CREATE INDEX tuned ON public.t USING gist (note public.bud_ops (siglen = 32));`),
    );
    expect(named(result, 'skipped')).toEqual(['index tuned']);
    await copy.import(await text(dump(db.target)));
    const CLASSES = `SELECT count(*), min(pg_relation_size(indexname::regclass)) > 2 * 8192 FROM pg_indexes
      WHERE indexdef LIKE '% leaf_ops)'`;
    for (const each of [db, copy]) expect(await each.rows(CLASSES)).toEqual([['6', 't']]);

    await db.rows('DELETE FROM t WHERE n = 1');
    await db.rows('VACUUM t');
    const RESULTS = `SELECT (SELECT count(*) FROM t), (SELECT sum(n) FROM t), (SELECT count(*) FROM t WHERE n = 7),
      (SELECT count(*) FROM t WHERE note IS NULL), (SELECT sum(n) FROM t WHERE n IS NOT NULL)`;
    const expected = await db.rows(`SET enable_indexscan = off; SET enable_bitmapscan = off; ${RESULTS}`);
    for (const method of methods) {
      const others = methods.filter((other) => other !== method).map((other) => `${other}_n, ${other}_note`);
      const only = `BEGIN; DROP INDEX ${others.join()}; SET enable_seqscan = off; ${RESULTS}; ROLLBACK`;
      expect(await db.rows(only), method).toEqual(expected);
    }
  });

  test('what holds no data and cannot be made is left out, with all that needs it', async () => {
    const db = await newDatabase();
    const owner = uniqueName('owner');
    const result = await db.import(
      asDump(`CREATE EXTENSION orchard WITH SCHEMA public; CREATE EXTENSION postgis WITH SCHEMA public;
        CREATE TABLE public.t (note text, spot public.geometry); INSERT INTO public.t VALUES ('a', 'POINT(1 2)');
        CREATE VIEW public.weighed AS SELECT public.weigh(note) FROM public.t;
        ALTER TABLE public.weighed OWNER TO ${owner}; GRANT SELECT ON public.weighed TO PUBLIC;
        CREATE VIEW public.heavy AS TABLE public.weighed;
        CREATE VIEW public.bearing AS SELECT public.st_angle(spot, spot) FROM public.t;
        CREATE INDEX near ON public.t USING gist (public.st_convexhull(spot));
        CREATE MATERIALIZED VIEW public.areas AS SELECT public.st_3dlength(spot) FROM public.t;
        ALTER TABLE public.t OWNER TO ${owner};`),
    );
    expect(named(result, 'skipped').filter((name) => !name.startsWith('statement'))).toEqual([
      'view public.weighed',
      'view public.heavy',
      'index near',
    ]);
    expect([await db.relations(), db.warnings.length]).toEqual([expect.stringMatching(/^areas bearing .* t$/), 4]);
    expect(await db.value("SELECT tableowner FROM pg_tables WHERE tablename = 't'")).toBe(owner);
  });

  test('calls that only place rows are recorded, and a partitioned table takes its rows', async () => {
    const db = await newDatabase();
    await db.import(`CREATE EXTENSION citus; CREATE EXTENSION timescaledb; CREATE EXTENSION pg_partman SCHEMA partman;
      CREATE TABLE reading (at timestamptz NOT NULL, value int) PARTITION BY RANGE (at);
      CREATE EXTENSION age; LOAD 'age'; SELECT ag_catalog.create_graph('kin');
      CREATE TABLE archive (n int) USING columnar;
      SELECT create_distributed_table('archive', 'n', shard_count => 4);
      SELECT partman.create_parent('public.reading', 'at', 'native', 'daily');
      UPDATE partman.part_config SET retention = '1 year', added_later = true;
      INSERT INTO reading VALUES ('2024-01-01 10:00Z', 9), ('2024-01-01 02:00Z', 10), ('2024-01-01 23:00Z', 8);
      CREATE MATERIALIZED VIEW daily WITH (timescaledb.continuous) AS
        SELECT time_bucket('1 day', at), first(value, at), last(value, at), last(at, value) > '2024-01-01 03:00Z'
          AS is_late FROM reading GROUP BY 1 WITH NO DATA;
      ALTER MATERIALIZED VIEW daily SET (timescaledb.compress = true);
      SELECT add_continuous_aggregate_policy('daily', start_offset => NULL, end_offset => INTERVAL '1 h');
      SELECT * FROM timescaledb_information.hypertables; SELECT pg_size_pretty(hypertable_size('reading'));
      CALL refresh_continuous_aggregate('daily', NULL, NULL);`);
    expect(await db.rows('SELECT first, last, is_late, partition_interval FROM daily, partman.part_config')).toEqual([
      ['10', '8', 'f', '1 day'],
    ]);
    expect((await db.rows('SELECT function FROM pgkit.calls ORDER BY id')).flat()).toEqual([
      'create_graph',
      'create_distributed_table',
      'add_continuous_aggregate_policy',
    ]);
  });

  test('a real mistake still fails, and so does what could change the data', async () => {
    const db = await newDatabase();
    await db.import(`CREATE EXTENSION orchard; CREATE EXTENSION postgis; CREATE EXTENSION timescaledb;
      CREATE TABLE t (n int); INSERT INTO auth.users (id) VALUES (gen_random_uuid());`);
    const inDump = (sql: string) => asDump(`CREATE EXTENSION grove WITH SCHEMA public; ${sql};`);
    const mistakes = [
      ['CREATE TABLE u (n intger)', '42704'],
      ['CREATE TABLE u (n public.geomtry)', '42704'],
      ['CREATE TABLE u (n order_status)', '42704'],
      ['CREATE TABLE u (n public.order_status)', '42704'],
      ['REVOKE ALL ON t, auth.next_years_table FROM PUBLIC', '42P01'],
      ['CREATE TABLE nowhere.u ()', '3F000'],
      ['INSERT INTO auth.t (n) VALUES (1)', '42P01'],
      ["SELECT add_dimension('nope', 'n')", '42P01'],
      ['CREATE TABLE u (n pubilc.citext)', '3F000'],
      [inDump('CREATE TABLE public.u (n public.datetime)'), '42704'],
      ['INSERT INTO public.chunks (n) VALUES (1)', '42P01'],
      ['INSERT INTO orchards (n) VALUES (1)', '42P01'],
      ['INSERT INTO t (m) VALUES (1)', '42703'],
      ["INSERT INTO auth.users (id, emial) VALUES (gen_random_uuid(), '')", '42703'],
      ['INSERT INTO auth.user (id) VALUES (1)', '42P01'],
      ['CREATE VIEW v AS SELECT nope FROM t', '42703'],
      ['CREATE VIEW v AS SELECT sum(n::text) FROM t', '42883'],
      ['SELECT orchard_prune()', '42883'],
      ["SELECT setval('s', 1) FROM timescaledb_information.jobs", '42P01'],
      ['INSERT INTO t VALUES (orchard_count())', '42883'],
      [inDump('CREATE UNIQUE INDEX ON public.t USING scent (n)'), '0A000'],
    ];
    for (const [sql, code] of mistakes) expect((await db.importFailure(sql!)).server?.code, sql).toBe(code);
    expect(await db.value(EXTENSIONS)).toBe('orchard in public, postgis in public, timescaledb in public');
  });
});

describe('Supabase', () => {
  test("rows find room in any column or table, and the platform's own triggers and grants stop nothing", async () => {
    const db = await newDatabase();
    await db.import(`INSERT INTO storage.buckets (id, name, quota, is_cold) VALUES ('a', 'a', 5, true);
      DO $$ BEGIN INSERT INTO auth.users (id, nickname) VALUES (gen_random_uuid(), 'Ada'); END $$;
      INSERT INTO auth.badges (id, title) VALUES (1, 'first');
      COPY supabase_migrations.seed_files (path, hash) FROM stdin;\nseed.sql\tab\n\\.
      CREATE TRIGGER tidy BEFORE INSERT ON storage.objects FOR EACH ROW EXECUTE FUNCTION storage.tidy_prefixes();
      DROP TRIGGER objects_delete_cleanup ON storage.objects;
      GRANT ALL ON storage.next_years_table TO anon;
      INSERT INTO storage.objects (bucket_id, name) VALUES ('a', 'x/y');`);
    const ALL = `SELECT quota, is_cold, nickname, title, hash, path_tokens
      FROM storage.buckets, auth.users, auth.badges, supabase_migrations.seed_files, storage.objects`;
    expect(await db.rows(ALL)).toEqual([['5', 'true', 'Ada', 'first', 'ab', '{x,y}']]);
  });

  test("its vault is there for a function's body", async () => {
    const db = await newDatabase();
    await db.import(`CREATE FUNCTION secrets() RETURNS bigint LANGUAGE plpgsql
      AS 'BEGIN RETURN (SELECT count(*) FROM vault.decrypted_secrets); END'`);
    expect(await db.value('SELECT secrets()')).toBe('0');
  });

  test("a user's own schema auth is left to the user", async () => {
    const db = await newDatabase('CREATE SCHEMA auth; CREATE TABLE auth.account (id int)');
    expect((await db.importFailure('INSERT INTO auth.badges (id) VALUES (1)')).server?.code).toBe('42P01');
  });

  test('seeds can rely on its unique keys, and the API roles may broadcast', async () => {
    const db = await newDatabase();
    const user = `INSERT INTO auth.users (id, email) VALUES (gen_random_uuid(), 'a@example.com')
      ON CONFLICT (email) WHERE is_sso_user = false DO NOTHING;`;
    const identity = `INSERT INTO auth.identities (provider_id, user_id, identity_data, provider)
      SELECT 'a', id, '{}', 'email' FROM auth.users ON CONFLICT (provider_id, provider) DO NOTHING;`;
    await db.import(
      `${(user + identity).repeat(2)} CREATE TABLE t (n int);
      CREATE FUNCTION tell() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        PERFORM realtime.broadcast_changes('t', TG_OP, TG_OP, TG_TABLE_NAME, TG_TABLE_SCHEMA, NEW, OLD); RETURN NULL;
      END $$;
      CREATE TRIGGER tell AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION tell();`,
      { compat: 'supabase' },
    );
    await db.rows("SET ROLE anon; SELECT realtime.send('{}', 'hello', 'room'); INSERT INTO t VALUES (4)");
    const COUNTS = `SELECT (SELECT count(*) FROM auth.identities), count(*), max(payload -> 'record' ->> 'n')
      FROM realtime.messages`;
    expect(await db.rows(COUNTS)).toEqual([['1', '2', '4']]);
  });
});
