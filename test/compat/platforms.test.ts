import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const [ANN, BOB] = ['11111111-1111-1111-1111-111111111111', '22222222-2222-2222-2222-222222222222'];
const SCHEMAS = "SELECT string_agg(nspname, ' ' ORDER BY nspname) FROM pg_namespace WHERE nspname !~ '^pg|information'";

const MIGRATION = `
  CREATE TABLE public.todo (id uuid DEFAULT extensions.uuid_generate_v4(), owner uuid REFERENCES "auth"."users" (id),
    tags extensions.vector(1));
  ALTER TABLE todo ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON todo TO authenticated USING (auth.uid() = owner AND auth.jwt() ->> 'role' = auth.role());
  GRANT SELECT ON todo TO authenticated, service_role;
  CREATE POLICY files ON storage.objects USING ((storage.foldername(name))[1] = auth.uid()::text);
  INSERT INTO storage.buckets (id, name) VALUES ('a', 'a');
  ALTER PUBLICATION supabase_realtime ADD TABLE todo;
  CREATE TRIGGER hook AFTER INSERT ON todo
    FOR EACH ROW EXECUTE FUNCTION supabase_functions.http_request('http://example.invalid');
  CREATE POLICY channel ON realtime.messages USING (realtime.topic() = 'a');
  INSERT INTO auth.users (id) VALUES ('${ANN}'), ('${BOB}'); INSERT INTO todo (owner) SELECT id FROM auth.users;`;

test.for(['pg-dump', 'supabase'])(
  "under %s, a Supabase migration runs and its policies read the request's claims",
  async (compat) => {
    const db = await newDatabase();
    await db.import(MIGRATION, { compat });
    expect(
      await db.rows(
        `SET ROLE authenticated; SET request.jwt.claims = '{"sub": "${BOB}", "role": "x"}'; SELECT owner FROM todo`,
      ),
    ).toEqual([[BOB]]);
    expect(await db.rows('SET ROLE authenticated; SELECT owner FROM todo')).toEqual([]);
    expect([await db.value('SET ROLE service_role; SELECT count(*) FROM todo'), db.warnings]).toEqual(['2', []]);
  },
);

test('supabase is there from the start, with its search path and default privileges', async () => {
  const db = await newDatabase();
  await db.import('CREATE EXTENSION pgcrypto; CREATE TABLE t AS SELECT uuid_generate_v4()', { compat: 'supabase' });
  expect(await db.rows("SELECT has_table_privilege('anon', 't', 'SELECT'), length(gen_salt('bf'))")).toEqual([
    ['t', '29'],
  ]);
  expect((await db.import('SELECT 1', { compat: 'supabase' })).adaptations).toEqual([]);
});

test('only what is needed is supplied, also for rows and for the body of a function', async () => {
  const db = await newDatabase();
  await db.import(`${lines(30, (n) => `INSERT INTO storage.buckets (id, name) VALUES ('${n}', '${n}');`)}
    COPY storage.s3_multipart_uploads (id) FROM stdin;\n\\.
    CREATE FUNCTION me() RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN auth.user_id(); END';`);
  expect([await db.value(SCHEMAS), await db.value(`SET request.jwt.claims = '{"sub": "u1"}'; SELECT me()`)]).toEqual([
    'auth public storage',
    'u1',
  ]);
  await db.import('COPY storage.s3_multipart_uploads (id) FROM stdin;\n1\n\\.\n');
  expect(await db.value('SELECT id FROM storage.s3_multipart_uploads')).toBe('1');
});

test('nothing is supplied when the input has its own', async () => {
  const db = await newDatabase();
  const { adaptations } = await db.import(`
    DROP TABLE IF EXISTS auth.users;
    CREATE FUNCTION me() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN auth.uid(); END';
    CREATE SCHEMA auth; GRANT USAGE ON SCHEMA auth TO PUBLIC;
    CREATE FUNCTION auth.uid() RETURNS int RETURN 7; CREATE TABLE auth.users (id int DEFAULT auth.uid());
    SELECT storage.objects FROM (SELECT 1 AS objects) storage;`);
  expect([adaptations, await db.value('SELECT me()')]).toEqual([[], '7']);
  expect((await db.importFailure('SELECT auth.jwt()')).server?.code).toBe('42883');
});

test("an input's own definitions replace what was supplied earlier", async () => {
  const db = await newDatabase();
  await db.import('CREATE TABLE t (a uuid DEFAULT auth.uid())');
  await db.import(
    `CREATE SCHEMA auth; CREATE FUNCTION auth.uid() RETURNS uuid RETURN '${ANN}'::uuid;
     CREATE TABLE auth.users (mine int);`,
  );
  expect(await db.rows('INSERT INTO t DEFAULT VALUES RETURNING a; SELECT count(mine) FROM auth.users')).toEqual([
    [ANN],
    ['0'],
  ]);
});

test('an extension in the schema extensions is on the search path, as on the platform', async () => {
  const db = await newDatabase();
  await db.import(
    `CREATE EXTENSION vector WITH SCHEMA extensions; CREATE TABLE t (v vector(1));
     CREATE FUNCTION auth.is_admin() RETURNS boolean RETURN true;`,
  );
  expect(await db.rows("SELECT '[1]'::vector, auth.is_admin(), auth.uid()")).toEqual([['[1]', 't', null]]);
});
