import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { quoteLiteral, quoteName } from '../../lib/sql/quote.js';
import { newDatabase, rowsOf, uniqueName, using } from '../support/database.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

test.for([
  'GRANT SELECT ON t TO GROUP % WITH GRANT OPTION',
  'ALTER DEFAULT PRIVILEGES FOR ROLE % REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC',
  'GRANT % TO postgres',
  'ALTER TABLE t OWNER TO %',
  'CREATE POLICY p ON t FOR SELECT TO % USING (true)',
  'ALTER DEFAULT PRIVILEGES FOR ROLE % GRANT SELECT ON TABLES TO PUBLIC',
  'CREATE SCHEMA s AUTHORIZATION %',
  'SET ROLE %',
  'SET SESSION AUTHORIZATION %',
  'GRANT pg_monitor TO pg_checkpoint GRANTED BY %',
  'ALTER ROLE % SET work_mem = 4096',
  'DO $do$ BEGIN GRANT SELECT ON t TO %; END $do$',
  'DO $do$ BEGIN EXECUTE $x$GRANT SELECT ON t TO %$x$; END $do$',
])('%s supplies its role, whatever the name, and a failure takes it back', async (statement) => {
  const db = await newDatabase('CREATE TABLE t (a int)');
  const name = `${uniqueName('r')} "é'\\; $pgkit$ %s\n--`;
  const script = statement.replace('%', () => quoteName(name));
  const login = `SELECT rolcanlogin FROM pg_roles WHERE rolname = ${quoteLiteral(name)}`;
  await db.importFailure(`${script}; SELECT 1/0;`);
  expect(await db.rows(login)).toEqual([]);
  expect((await db.importFailure(script, { compat: 'strict' })).message).toContain('does not exist');
  const { adaptations } = await db.import(script, { compat: 'permissive' });
  expect([adaptations[0], await db.rows(login), db.warnings]).toMatchObject([
    { action: 'supplied', name },
    [['f']],
    [],
  ]);
});

test('a supplied role sees only the rows that its policy allows', async () => {
  const db = await newDatabase();
  const [ann, bob] = [uniqueName('ann'), uniqueName('bob')];
  await db.import(`
    CREATE TABLE note (author name, body text); INSERT INTO note VALUES ('${ann}', 'mine'), ('${bob}', 'his');
    ALTER TABLE note ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON note TO ${ann} USING (author = current_user);
    GRANT SELECT ON note TO ${ann}, ${bob};`);
  expect(await db.rows(`SET ROLE ${ann}; SELECT body FROM note`)).toEqual([['mine']]);
  expect(await db.rows(`SET ROLE ${bob}; SELECT body FROM note`)).toEqual([]);
});

test('a later definition takes a supplied role over, once, and in another import too', async () => {
  const db = await newDatabase('CREATE TABLE t ()');
  const [role, group, member] = [uniqueName('r'), uniqueName('g'), uniqueName('m')];
  await db.import(`GRANT SELECT ON t TO ${role}`);
  const definition = `CREATE USER ${role} WITH IN ROLE ${group} CREATEDB ADMIN ${member} PASSWORD 'x'`;
  await db.import(definition, { compat: 'permissive' });
  const query = `SELECT rolcanlogin, rolcreatedb, rolpassword IS NOT NULL,
    pg_has_role(oid, '${group}', 'MEMBER'), pg_has_role('${member}', oid, 'MEMBER WITH ADMIN OPTION'),
    has_table_privilege(oid, 't', 'SELECT'), shobj_description(oid, 'pg_authid') IS NULL
    FROM pg_authid WHERE rolname = '${role}'`;
  expect(await db.rows(query)).toEqual([Array(7).fill('t')]);
  expect((await db.importFailure(definition, { compat: 'permissive' })).server?.code).toBe('42710');
  expect((await db.import(definition)).adaptations).toMatchObject([{ feature: 'cluster', action: 'skipped' }]);
});

test('a definition "unless it exists" takes a supplied role over too', async () => {
  const db = await newDatabase('CREATE TABLE t ()');
  const role = uniqueName('r');
  await db.import(`GRANT SELECT ON t TO ${role};
    DO $$ BEGIN
      IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = '${role}') THEN CREATE ROLE ${role} LOGIN; END IF;
    END $$;`);
  expect(await db.value(`SELECT rolcanlogin FROM pg_roles WHERE rolname = '${role}'`)).toBe('t');
});

test('a role is supplied again after a rollback or a drop', async () => {
  const db = await newDatabase('CREATE TABLE t ()');
  const role = uniqueName('r');
  const grant = `GRANT SELECT ON t TO ${role};`;
  const { adaptations } = await db.import(
    `BEGIN; ${grant} ROLLBACK; ${grant} DROP OWNED BY ${role}; DROP ROLE ${role}; ${grant}`,
  );
  expect(adaptations).toHaveLength(2);
});

test('an event trigger keeps its owner when the new one is no superuser', async () => {
  const db = await newDatabase();
  const { adaptations } = await db.import(
    `CREATE FUNCTION f() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END';
     CREATE EVENT TRIGGER e ON sql_drop EXECUTE FUNCTION f();
     ALTER EVENT TRIGGER e OWNER TO ${uniqueName('r')};`,
    { compat: 'permissive' },
  );
  expect([adaptations.at(-1)?.action, await db.value('SELECT evtowner::regrole FROM pg_event_trigger')]).toEqual([
    'skipped',
    'postgres',
  ]);
});

test('an error inside a repaired statement is the one that PostgreSQL gives without the repair', async () => {
  const db = await newDatabase('CREATE TABLE t (a int)');
  for (const script of [
    "CREATE POLICY p ON t TO pg_monitor\n USING ('é' = a)",
    'GRANT SELECT ON nope TO pg_monitor',
    'DO $$ BEGIN\nGRANT SELECT ON t\nTO pg_monitor;\nPERFORM 1/0; END $$',
  ]) {
    const [plain, repaired] = await Promise.all(
      ['strict', 'permissive'].map(
        async (compat) => (await db.import(script, { compat, onError: 'continue' })).failures[0]?.error,
      ),
    );
    expect([repaired?.message, repaired?.location, repaired?.server?.where]).toEqual([
      plain?.message,
      plain?.location,
      plain?.server?.where,
    ]);
  }
});

describe('through --url as a non-superuser', () => {
  let server: StockServer;
  beforeAll(async () => void (server = await startStockServer()));
  afterAll(() => server.stop());

  const dump = (prefix: string) => `
    CREATE EXTENSION IF NOT EXISTS plpgsql WITH SCHEMA pg_catalog; COMMENT ON EXTENSION plpgsql IS 'x';
    CREATE EXTENSION citext; CREATE EXTENSION pageinspect; COMMENT ON EXTENSION pageinspect IS 'x';
    CREATE EXTENSION vector; COMMENT ON EXTENSION vector IS 'x';
    CREATE SCHEMA app AUTHORIZATION ${prefix}_owner; ALTER SCHEMA public OWNER TO postgres;
    CREATE TABLE app.t (a citext); ALTER TABLE app.t OWNER TO ${prefix}_owner; INSERT INTO app.t VALUES ('x');
    GRANT SELECT ON app.t TO ${prefix}_reader, pg_monitor; CREATE POLICY p ON app.t TO ${prefix}_reader USING (true);
    ALTER DEFAULT PRIVILEGES FOR ROLE postgres GRANT SELECT ON TABLES TO ${prefix}_reader;
    CREATE FUNCTION app.f() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END';
    CREATE EVENT TRIGGER e ON sql_drop EXECUTE FUNCTION app.f(); ALTER EVENT TRIGGER e OWNER TO postgres;`;

  async function asUser(attributes: string) {
    const name = uniqueName('u');
    await rowsOf(`CREATE USER ${name} PASSWORD 'x' ${attributes}`, { url: server.url() });
    await rowsOf(`CREATE DATABASE ${name} OWNER ${name}`, { url: server.url() });
    return { name, ...using({ url: server.url(name, `${name}:x`) }) };
  }

  test.for([
    ['NOCREATEROLE', '0', '0'],
    ['CREATEROLE', '2', '1'],
  ])('with %s, all loads that may, and nothing more', async ([attributes, roles, policies]) => {
    const db = await asUser(attributes!);
    const { adaptations } = await db.import(dump(db.name));
    expect(
      await db.rows(`SELECT a, (SELECT count(*) FROM pg_roles WHERE rolname LIKE '${db.name}\\_%'),
        (SELECT count(*) FROM pg_policy),
      has_table_privilege('pg_monitor', 'app.t', 'SELECT'),
      (SELECT string_agg(extname, ' ' ORDER BY extname) FROM pg_extension) FROM app.t`),
    ).toEqual([['x', roles, policies, 't', 'citext plpgsql']]);
    expect(adaptations).toContainEqual(expect.objectContaining({ action: 'skipped', name: 'vector' }));
  });

  test('a mistake still fails, and a missing type is put down to its extension', async () => {
    const db = await asUser('');
    for (const mistake of ['GRANT SELECT ON nope TO nobody_at_all', 'ALTER TABLE nope OWNER TO nobody_at_all'])
      expect((await db.importFailure(mistake)).server?.code).toBe('42P01');
    expect((await db.importFailure('CREATE EXTENSION vector; CREATE TABLE t (v vector(3))')).hint).toContain(
      '"vector"',
    );
    expect(
      (await db.importFailure('GRANT pg_read_server_files TO CURRENT_USER', { compat: 'permissive' })).server?.code,
    ).toBe('42501');
  });

  test('not even a superuser gets a stand-in there', async () => {
    const db = using({ url: server.url() });
    await db.import('CREATE EXTENSION postgis');
    expect(await db.value("SELECT count(*) FROM pg_extension WHERE extname = 'postgis'")).toBe('0');
  });
});
