import { describe, expect, test } from 'vitest';
import { newDatabase, uniqueName } from '../support/database.js';
import { connect, serve } from '../support/server.js';

const exists = (role: string) => `SELECT count(*) FROM pg_roles WHERE rolname = '${role}'`;

describe('a statement that removes something', () => {
  test.for([
    'REVOKE ALL ON t FROM PUBLIC, % CASCADE',
    'REVOKE % FROM postgres',
    'REVOKE pg_monitor FROM %',
    'REVOKE pg_monitor FROM pg_checkpoint GRANTED BY %',
    'ALTER DEFAULT PRIVILEGES REVOKE SELECT ON TABLES FROM %',
    'ALTER DEFAULT PRIVILEGES FOR ROLE % IN SCHEMA public REVOKE SELECT ON TABLES FROM PUBLIC',
    'ALTER GROUP % DROP USER postgres',
    'ALTER ROLE % RESET ALL',
    'COMMENT ON ROLE % IS NULL',
    'REASSIGN OWNED BY % TO postgres',
    'DROP OWNED BY %',
    'CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w; DROP USER MAPPING IF EXISTS FOR % SERVER s',
    'DO $$ BEGIN REVOKE ALL ON t FROM %; END $$',
    "DO $$ BEGIN EXECUTE 'REVOKE ALL ON t FROM ' || '%'; END $$",
  ])('leaves no role behind: %s', async (statement) => {
    const db = await newDatabase('CREATE TABLE t ()');
    const ghost = uniqueName('ghost');
    const { adaptations } = await db.import(statement.replace('%', ghost));
    const supplied = adaptations.filter(({ action }) => action === 'supplied');
    expect([await db.value(exists(ghost)), supplied, db.warnings]).toEqual(['0', [], []]);
  });

  test('still acts on the roles that exist, and fails for a mistake', async () => {
    const [group, member, ghost] = [uniqueName('g'), uniqueName('m'), uniqueName('ghost')];
    const db = await newDatabase(`CREATE TABLE t (); CREATE ROLE ${group}; CREATE ROLE ${member} IN ROLE ${group};
      GRANT SELECT ON t TO ${member}`);
    await db.import(`REVOKE ${ghost}, ${group} FROM ${member}; REVOKE ALL ON t FROM ${ghost}, ${member};`);
    expect(
      await db.rows(
        `SELECT pg_has_role('${member}', '${group}', 'MEMBER'), has_table_privilege('${member}', 't', 'SELECT')`,
      ),
    ).toEqual([['f', 'f']]);
    expect((await db.importFailure(`REVOKE ALL ON nope FROM ${ghost}`)).server?.code).toBe('42P01');
  });
});

test.for([
  ['ALTER TABLE IF EXISTS nope OWNER TO %', '0'],
  ['ALTER TABLE IF EXISTS nope ADD a int, OWNER TO %', '0'],
  ['CREATE SCHEMA IF NOT EXISTS public AUTHORIZATION %', '0'],
  ['ALTER TABLE IF EXISTS t OWNER TO %', '1'],
  ['CREATE SCHEMA IF NOT EXISTS fresh AUTHORIZATION %', '1'],
] as const)('an owner is supplied only if it gets something: %s', async ([statement, count]) => {
  const db = await newDatabase('CREATE TABLE t ()');
  const ghost = uniqueName('ghost');
  const { adaptations } = await db.import(statement.replace('%', ghost));
  const supplied = adaptations.filter(({ action }) => action === 'supplied');
  expect([await db.value(exists(ghost)), String(supplied.length)]).toEqual([count, count]);
});

describe('GRANTED BY', () => {
  async function twoRoles() {
    const [office, clerk] = [uniqueName('office'), uniqueName('clerk')];
    const server = await serve({}, `CREATE ROLE ${office}; CREATE ROLE ${clerk}`);
    const isMember = () => server.db.value(`SELECT pg_has_role('${clerk}', '${office}', 'MEMBER')`);
    const both = (grantor: string) =>
      [`GRANT ${office} TO ${clerk}`, `REVOKE ${office} FROM ${clerk}`].map((sql) => `${sql} GRANTED BY ${grantor}`);
    return { ...server, isMember, both };
  }

  test.for(['postgres', 'CURRENT_USER'])('%s works under strict, as on a plain installation', async (grantor) => {
    const { db, url, isMember, both } = await twoRoles();
    const client = await connect(url);
    const ways = [
      (sql: string) => db.import(sql, { compat: 'strict' }),
      (sql: string) => db.import(`DO $$ BEGIN ${sql}; END $$`, { compat: 'strict' }),
      (sql: string) => client.query(`SELECT 1; ${sql}`),
      db.rows,
    ];
    for (const way of ways) {
      const states: unknown[] = [];
      for (const sql of both(grantor)) states.push(await way(sql).then(isMember));
      expect(states).toEqual(['t', 'f']);
    }
  });

  test('a role that cannot grant here is left out of the GRANT and of the matching REVOKE', async () => {
    const { db, isMember, both } = await twoRoles();
    const states: unknown[] = [];
    for (const sql of both(uniqueName('admin'))) states.push(await db.import(sql).then(isMember));
    expect([states, db.warnings]).toEqual([['t', 'f'], []]);
  });

  test("a real grantor's REVOKE leaves the grants of others", async () => {
    const { db, isMember, both } = await twoRoles();
    const boss = uniqueName('boss');
    const [grant, revoke] = both(boss);
    await db.import(`CREATE ROLE ${boss}; GRANT ${grant!.split(' ')[1]} TO ${boss} WITH ADMIN OPTION;
      ${both('postgres')[0]}; ${grant}; ${revoke};`);
    expect(await isMember()).toBe('t');
  });
});

test('a security label is skipped for want of a provider only if its object is there', async () => {
  const db = await newDatabase('CREATE TABLE t (a int); COMMENT ON TABLE t IS $$kept$$');
  const label = (object: string) => `SECURITY LABEL FOR anon ON ${object} IS 'x';`;
  const { adaptations } = await db.import(['TABLE t', 'COLUMN t.a', 'ROLE left_behind'].map(label).join(''));
  expect([adaptations.length, await db.value("SELECT obj_description('t'::regclass)")]).toEqual([3, 'kept']);
  for (const [object, code] of Object.entries({
    'TABLE nope': '42P01',
    'COLUMN t.b': '42703',
    'FUNCTION f()': '42883',
  }))
    expect((await db.importFailure(label(object))).server?.code).toBe(code);
});

describe('a role that was rolled back is not reported', () => {
  const HANDLED = 'DO $$ BEGIN GRANT SELECT ON t TO %; RAISE division_by_zero; EXCEPTION WHEN OTHERS THEN NULL; END $$';

  test.for([
    [['BEGIN', 'GRANT SELECT ON t TO %', 'ROLLBACK'], false],
    [['BEGIN', 'GRANT SELECT ON t TO %', 'SAVEPOINT s', 'SELECT 1 / 0', 'COMMIT'], false],
    [['GRANT SELECT ON nope TO %'], false],
    [['GRANT SELECT ON t TO %; SELECT 1 / 0'], false],
    [['BEGIN', 'SAVEPOINT s', 'GRANT SELECT ON t TO %', 'SAVEPOINT later', 'ROLLBACK TO s', 'COMMIT'], false],
    [[HANDLED], false],
    [['BEGIN', 'GRANT SELECT ON t TO %', 'SAVEPOINT s', 'ROLLBACK TO s', 'COMMIT'], true],
    [['BEGIN; GRANT SELECT ON t TO %; COMMIT; SELECT 1 / 0'], true],
    [['DO $$ BEGIN GRANT SELECT ON t TO %; END $$'], true],
  ] as const)('by the server: %j', async ([queries, isKept]) => {
    const { url, db, events } = await serve({ compat: 'permissive' }, 'CREATE TABLE t ()');
    const [role, last] = [uniqueName('r'), uniqueName('last')];
    const client = await connect(url);
    for (const sql of queries) await client.query(sql.replace('%', role)).catch(() => undefined);
    // Doubtful ones are looked up in turn, so this one is reported last.
    await client.query(`DO $$ BEGIN GRANT SELECT ON t TO ${last}; END $$`);
    const reported = () => events.flatMap((event) => (event.kind === 'adapted' ? event.adaptation.name : []));
    await expect.poll(reported, { timeout: 30_000 }).toContain(last);
    expect([reported(), await db.value(exists(role))]).toEqual(isKept ? [[role, last], '1'] : [[last], '0']);
  });

  test('by an import', async () => {
    const db = await newDatabase('CREATE TABLE t ()');
    expect((await db.import(HANDLED.replace('%', uniqueName('r')))).adaptations).toEqual([]);
  });
});
