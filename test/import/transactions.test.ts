import { describe, expect, test } from 'vitest';
import { busyDatabase, UNDO_WAYS } from '../support/database.js';
import { lines } from '../support/sql-text.js';

const VALUES = "SELECT string_agg(a::text, ' ' ORDER BY a) FROM t";
const FAIL = '\nSELECT 1 / 0;';

describe.for(UNDO_WAYS)("%s, a script's own transactions", ([, newDatabase]) => {
  const script = `
    CREATE TABLE t (a int);
    BEGIN; INSERT INTO t VALUES (1); COMMIT;
    START TRANSACTION ISOLATION LEVEL SERIALIZABLE; INSERT INTO t VALUES (2); ROLLBACK AND CHAIN;
    INSERT INTO t VALUES (3); SAVEPOINT s; INSERT INTO t VALUES (4); ROLLBACK TO s; END;
    COMMIT; ROLLBACK; INSERT INTO t VALUES (5);`;

  test('keep their meaning', async () => {
    const db = await newDatabase();
    expect((await db.import(script)).rows).toBe(3);
    expect(await db.value(VALUES)).toBe('1 3 5');
  });

  test('do not outlive a later failure', async () => {
    const db = await newDatabase();
    expect((await db.importFailure(script + FAIL)).outcome).toBe('Nothing was imported.');
    expect(await db.relations()).toBe('');
  });

  test('must be closed', async () => {
    const db = await newDatabase();
    const error = await db.importFailure('CREATE TABLE t (a int);\nBEGIN;\nINSERT INTO t VALUES (1);');
    expect([error.code, error.location?.line, await db.relations()]).toEqual(['truncated', 2, '']);
  });

  test('end SET LOCAL and ON COMMIT tables', async () => {
    const db = await newDatabase('CREATE SCHEMA other');
    await db.import(`
      BEGIN; SET LOCAL search_path = other; SELECT set_config('app.user', 'ann', true); CREATE TABLE inside ();
      CREATE TEMP TABLE scratch (a int) ON COMMIT DROP; CREATE TEMP TABLE emptied (a int) ON COMMIT DELETE ROWS;
      INSERT INTO emptied VALUES (1); COMMIT;
      SET LOCAL search_path = other;
      CREATE TEMP TABLE scratch (a int);
      CREATE TABLE t AS SELECT current_setting('app.user') || (SELECT count(*) FROM emptied) AS a;`);
    expect([await db.relations(), await db.value(VALUES)]).toEqual(['t', '0']);
  });

  test('end what a DO block or a function set up for its transaction', async () => {
    const db = await newDatabase('CREATE SCHEMA other');
    const block =
      'DO $$ BEGIN SET LOCAL search_path = other; CREATE TEMP TABLE scratch ON COMMIT DROP AS SELECT 1; END $$;';
    await db.import(`${block} ${block}
      CREATE FUNCTION f() RETURNS text LANGUAGE sql AS $$ SELECT set_config('role', 'pg_monitor', true) $$; SELECT f();
      CREATE TABLE t AS SELECT current_user AS a;`);
    expect(await db.value(VALUES)).toBe('postgres');
  });

  test('close their cursors, and take COPY FREEZE and settings of their own', async () => {
    const db = await newDatabase();
    await db.import(`SET transaction_timeout = 1; BEGIN; SET transaction_isolation = serializable;
      CREATE TABLE t (a int);
      COPY t FROM stdin WITH (FREEZE);\n1\n\\.\nDECLARE c CURSOR FOR TABLE t; COMMIT; ALTER TABLE t ADD b int;`);
    expect(await db.value(VALUES)).toBe('1');
  });

  test('can be read-only', async () => {
    const db = await newDatabase('CREATE TABLE t (a int)');
    await db.import('BEGIN READ ONLY; SELECT 1; COMMIT; INSERT INTO t VALUES (1);');
    expect((await db.importFailure('BEGIN READ ONLY; INSERT INTO t VALUES (1); COMMIT;')).server?.code).toBe('25006');
  });

  test('open by themselves with AUTOCOMMIT off', async () => {
    const db = await newDatabase('CREATE TABLE t (a int)');
    await db.import('\\set AUTOCOMMIT off\nINSERT INTO t VALUES (1); ROLLBACK; INSERT INTO t VALUES (2); COMMIT;');
    expect(await db.value(VALUES)).toBe('2');
  });

  test.for([
    "PREPARE TRANSACTION 'x'",
    'SELECT 1\\; COMMIT',
    'BEGIN; ROLLBACK TO pgkit_block',
    "\\set c '1; COMMIT'\nSELECT :c",
  ])('%s cannot commit the import', async (attempt) => {
    const db = await newDatabase();
    await db.importFailure(`CREATE TABLE t (a int);\n${attempt};${FAIL}`);
    expect(await db.relations()).toBe('');
  });
});

describe.for(UNDO_WAYS)('%s, deferred constraints', ([, newDatabase]) => {
  const schema =
    'CREATE TABLE p (a int PRIMARY KEY); ' +
    'CREATE TABLE t (a int REFERENCES p INITIALLY DEFERRED, b int REFERENCES p DEFERRABLE);\n';

  test('wait for the end of a block or a DO, and leave nothing pending', async () => {
    const db = await newDatabase();
    await db.import(`${schema}
      INSERT INTO p VALUES (1); INSERT INTO t VALUES (1); CREATE INDEX ON t (a);
      BEGIN; INSERT INTO t VALUES (2); INSERT INTO p VALUES (2); COMMIT; ALTER TABLE t ADD c int;
      DO $$ BEGIN INSERT INTO t VALUES (3); INSERT INTO p VALUES (3); END $$;
      BEGIN; SET CONSTRAINTS ALL DEFERRED; INSERT INTO t VALUES (4, 4); INSERT INTO p VALUES (4); COMMIT;
      ALTER TABLE t DROP c;`);
    expect(await db.value(VALUES)).toBe('1 2 3 4');
  });

  test.for([
    ['after a statement on its own', 'INSERT INTO t VALUES (1);\nINSERT INTO p VALUES (1);', 2],
    ['at the COMMIT', 'BEGIN;\nINSERT INTO t VALUES (1);\nCOMMIT;\nINSERT INTO p VALUES (1);', 4],
    ['at once if only deferrable', 'BEGIN;\nINSERT INTO t VALUES (NULL, 1);\nINSERT INTO p VALUES (1);\nCOMMIT;', 3],
  ] as const)('are checked %s', async ([, script, line]) => {
    const db = await newDatabase();
    const error = await db.importFailure(schema + script);
    expect([error.server?.code, error.location?.line]).toEqual(['23503', line]);
  });
});

describe.for(UNDO_WAYS)('%s, statements that refuse a transaction', ([, newDatabase]) => {
  const script = `
    CREATE TYPE mood AS ENUM ('sad'); ALTER TYPE mood ADD VALUE 'ok';
    CREATE TABLE t (a mood) PARTITION BY LIST (a); CREATE TABLE part PARTITION OF t DEFAULT;
    INSERT INTO t VALUES ('ok');
    CREATE UNIQUE INDEX CONCURRENTLY i ON part (a); CREATE INDEX CONCURRENTLY j ON part (a); DROP INDEX CONCURRENTLY j;
    REINDEX INDEX CONCURRENTLY i; REINDEX SCHEMA public; VACUUM (ANALYZE) part (a), t; CLUSTER; DISCARD ALL;`;

  test('work', async () => {
    const db = await newDatabase();
    await db.import(script);
    expect([await db.relations(), await db.value(VALUES), db.warnings]).toEqual(['i part t', 'ok', []]);
    expect(await db.value("SELECT vacuum_count > 0 FROM pg_stat_user_tables WHERE relname = 'part'")).toBe('t');
  });

  test('stay all or nothing', async () => {
    const db = await newDatabase();
    expect((await db.importFailure(script + FAIL)).server?.code).toBe('22012');
    expect(await db.relations()).toBe('');
  });

  test('still fail on a typo', async () => {
    const db = await newDatabase();
    expect((await db.importFailure('VACUUM FULL nowhere;')).server?.code).toBe('42P01');
  });
});

describe('in one transaction, forced commits', () => {
  test.for([
    ['an INSERT', "INSERT INTO t VALUES ('ok');"],
    ['a run of INSERTs', lines(30, () => "INSERT INTO t VALUES ('ok');")],
    ['a COPY', 'COPY t FROM stdin;\nok\n\\.\n'],
    ['a block', "BEGIN; INSERT INTO t VALUES ('ok'); COMMIT;"],
  ])('say so when a new value of an old enum forces a commit before %s', async ([, use]) => {
    const db = await busyDatabase("CREATE TYPE mood AS ENUM ('sad'); CREATE TABLE t (a mood)");
    const script = `ALTER TYPE mood ADD VALUE 'ok';\n${use}`;
    expect((await db.importFailure(script, { dryRun: true })).message).toContain('a dry run cannot go past');
    expect(await db.value('SELECT count(*) FROM pg_enum')).toBe('1');
    await db.import(script);
    expect(db.warnings).toMatchObject([
      { message: expect.stringContaining('cannot be all or nothing'), location: { line: 2 } },
    ]);
    expect(await db.value('SELECT DISTINCT a FROM t')).toBe('ok');
  });

  test('a new enum value that is not used forces nothing', async () => {
    const db = await busyDatabase("CREATE TYPE mood AS ENUM ('sad')");
    await db.importFailure(`ALTER TYPE mood ADD VALUE 'ok'; CREATE TABLE t (a mood);${FAIL}`);
    expect([await db.value('SELECT count(*) FROM pg_enum'), db.warnings]).toEqual(['1', []]);
  });

  test('a failure after a forced commit says what was kept', async () => {
    const db = await busyDatabase();
    const error = await db.importFailure(
      `CREATE TABLE t (a int);\nDO $$ BEGIN INSERT INTO t VALUES (1); COMMIT; END $$;\n` +
        `INSERT INTO t VALUES (2);${FAIL}`,
    );
    expect([error.outcome, await db.value(VALUES)]).toEqual([expect.stringContaining('test.sql:2 was committed'), '1']);
  });
});

describe.for(UNDO_WAYS)('%s, sequences that existed before', ([, newDatabase]) => {
  test.for([
    "SELECT pg_catalog.setval('public.t_id_seq', 50, true);",
    "SELECT setval(pg_get_serial_sequence('t', 'id'), 50);",
    'INSERT INTO t (a) VALUES (1);',
    "SELECT setval('t_n_seq', 9), setval('t_id_seq', 9);",
    "CREATE TABLE c AS SELECT nextval('t_id_seq') FROM generate_series(1, 5);",
    'INSERT INTO t (a) VALUES (1); '.repeat(30),
    'COPY t (a) FROM stdin;\n1\n\\.\n',
    'DO $$ BEGIN INSERT INTO t (a) VALUES (1); END $$;',
  ])('are as they were after a failed or dry run of script %#', async (script) => {
    const db = await newDatabase(
      'CREATE TABLE t (id serial, n int GENERATED ALWAYS AS IDENTITY, a int); INSERT INTO t (a) VALUES (0)',
    );
    await db.importFailure(script + FAIL);
    await db.import(script, { dryRun: true });
    expect(await db.rows('INSERT INTO t (a) VALUES (0) RETURNING id, n')).toEqual([['2', '2']]);
    await db.import(script);
    expect(Number(await db.value("SELECT nextval('t_id_seq')"))).toBeGreaterThan(3);
  });
});
