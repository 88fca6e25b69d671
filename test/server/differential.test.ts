import { describe, expect, test } from 'vitest';
import { newDatabase, uniqueName } from '../support/database.js';
import { serve } from '../support/server.js';
import { lines } from '../support/sql-text.js';
import { send, WireClient } from '../support/wire-client.js';

/** Messages to send, and the type and number of the reply to wait for. */
type Step = [messages: Buffer | Buffer[], last?: string, count?: number];

const SETUP = 'CREATE TABLE t (a int PRIMARY KEY, b text); CREATE TABLE d (a int REFERENCES t INITIALLY DEFERRED)';
const query = (sql: string): Step => [send.query(sql)];
const STATE = query('ROLLBACK; SELECT count(*), sum(a) FROM t');

/** The replies of the engine itself, and those through pgkit, each in a database of its own. */
async function bothWays(steps: Step[], compat: string) {
  const server = await serve({ compat, auth: 'trust' }, SETUP);
  const direct = await newDatabase(SETUP);
  const play = async (target: number | string, database: string) => {
    const client = await WireClient.logIn(target, database, { application_name: 'x', options: '-c DateStyle=German' });
    const replies = [client.greeting.filter((reply) => !reply.startsWith('K'))];
    for (const [messages, last, count] of steps) replies.push(await client.ask(messages, last, count));
    // Table OIDs and process ids differ.
    return replies.map((step) =>
      step.map((reply) => reply.replace(/^(T ..[^\0]*\0)..../s, '$1').replace(/^A ..../s, 'A ')),
    );
  };
  return {
    expected: await play(server.engineSocket, direct.target.database!),
    actual: await play(server.port, server.database),
    events: server.events,
    db: server.db,
  };
}

const copyData = (text: string) => send.raw('d', Buffer.from(text));
const inserts = (row: (n: number) => string = (n) => `${n}, 'é'`, table = 't') =>
  lines(80, (n) => `INSERT INTO ${table} VALUES (${row(n)});`);

const PROTOCOL: Record<string, Step[]> = {
  'simple queries': [
    '',
    ' ; ',
    "SELECT 1, date '2024-01-02'; SELECT nope",
    'BEGIN',
    'SELEC',
    'SELECT 1',
    'ROLLBACK',
    "SET TimeZone = 'Asia/Tokyo'",
    "DO 'BEGIN RAISE NOTICE ''é''; END'",
    "SELECT '",
    '\\restrict x',
    "LISTEN c; NOTIFY c, 'x'",
  ].map(query),
  'prepared statements and binary values': [
    [[send.parse('SELECT $1::int + 1', 's'), send.describe('S', 's'), send.sync()]],
    [
      [
        send.bind('s', [Buffer.of(0, 0, 1, 0)], 1),
        send.execute(),
        send.raw('C', 'Ss'),
        send.bind('s'),
        send.execute(),
        send.sync(),
      ],
    ],
  ],
  'a suspended portal and Flush': [
    [[send.parse('SELECT generate_series(1, 3)'), send.bind(), send.execute(2), send.raw('H')], 's'],
    [[send.execute(2), send.sync()]],
  ],
  'a pipeline with an error in it': [
    [
      [
        send.extended('INSERT INTO t VALUES (1)'),
        send.extended('SELECT 1/0'),
        send.extended('SELECT 2'),
        send.sync(),
        send.extended('SELECT 3'),
        send.sync(),
        send.query('SELECT 4'),
      ],
      'Z',
      3,
    ],
    STATE,
  ],
  'COPY in and out': [
    [send.query('COPY t FROM STDIN CSV'), 'G'],
    [[copyData('1,'), copyData('x\n'), send.raw('c')]],
    [[send.extended('COPY t FROM STDIN'), send.sync()], 'G'],
    [[copyData('2\ty\n'), send.raw('c'), send.sync()]],
    [send.query('COPY t FROM STDIN'), 'G'],
    [send.raw('f', 'no')],
    query('COPY t TO STDOUT (FORMAT binary)'),
  ],
  'a function call': [
    [send.raw('F', 177, Buffer.of(0, 0, 0, 2), 1, Buffer.from('2'), 1, Buffer.from('3'), Buffer.of(0, 0))],
  ],
  'malformed contents': [
    [send.raw('Q', Buffer.from('SELECT 1'))],
    [[send.raw('P', Buffer.from('x')), send.sync()]],
    [send.query(Buffer.from('GRANT \xff', 'latin1'))],
  ],
};

const BULK: Record<string, Step[]> = {
  plain: [query(inserts())],
  'with DDL and multi-row statements': [
    query(
      `CREATE TABLE n (id serial, a int); SET TimeZone = 'Asia/Tokyo'; DROP TABLE IF EXISTS x;
       ${lines(60, (n) => `INSERT INTO n (a) VALUES (${n}), (0);`)} SELECT setval('n_id_seq', 500)`,
    ),
  ],
  'in a block of its own': [query(`BEGIN; ${inserts()} COMMIT;`)],
  'that ends in a needless COMMIT': [query(`${inserts()} COMMIT`)],
  'that opens a block': [query(`BEGIN; ${inserts()}`)],
  'that closes a block': [query('BEGIN'), query(`${inserts()} COMMIT`)],
  'with a duplicate': [query(inserts((n) => `${n === 60 ? 1 : n}`))],
  'with a bad value inside a block': [
    query('BEGIN'),
    query(`${inserts()}${inserts((n) => (n === 60 ? "'x'" : `${100 + n}, 'é'`))}`),
  ],
  'with a syntax error at the end': [query(`BEGIN; ${inserts()} INSERT INTO t VALUE (1)`)],
  'with a chained commit': [query(`${inserts()} COMMIT AND CHAIN`)],
  'with a setval before a syntax error': [
    query('CREATE SEQUENCE counter'),
    query(`SELECT setval('counter', 500); ${inserts()} INSERT INTO t VALUE (1)`),
    query("SELECT nextval('counter')"),
  ],
  'with a change to how strings are read': [
    query(`SET standard_conforming_strings = false; ${inserts()} CREATE TABLE n AS SELECT 'c:\\new'`),
    query('TABLE n'),
  ],
  'with a change of encoding': [
    query(`SELECT set_config('client_encoding', 'LATIN1', false); ${inserts()} CREATE TABLE n AS SELECT length('é')`),
    query('TABLE n'),
  ],
  'that sets the usual lexing': [
    query(`SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; ${inserts()}`),
  ],
  'of casts and calls': [query(inserts((n) => `${n}::int, upper('é' || ${n})`)), query('SELECT b FROM t')],
  'into two tables in turn': [
    query(lines(40, (n) => `INSERT INTO t VALUES (${n}); INSERT INTO d VALUES (${n}), (1);`)),
  ],
  'of which none, all or some conflict': [0, 0, 40].map((offset) =>
    query(lines(80, (n) => `INSERT INTO t VALUES (${n + offset}) ON CONFLICT DO NOTHING;`)),
  ),
  'that update': ['a', 'b'].map((b) =>
    query(`${lines(80, (n) => `INSERT INTO t VALUES (${n}, '${b}') ON CONFLICT (a) DO UPDATE SET b = excluded.b;`)}
      DELETE FROM t WHERE b = 'b' AND a > 9`),
  ),
  'with a call that fails': [query(inserts((n) => `${n}, 1 / (${n} - 70)`))],
  'with a deferred key that fails': [query(inserts(String, 'd'))],
  'behind other queries': [
    [
      [send.query('SELECT 1'), send.query(inserts()), send.query(inserts((n) => `${100 + n}`)), send.query('SELECT 2')],
      'Z',
      4,
    ],
  ],
  'after a COPY by Execute': [
    [[send.extended('COPY t FROM STDIN'), send.sync()], 'G'],
    [[send.raw('c'), send.sync()]],
    query(inserts()),
  ],
};

/** The trigger tells the client whether its statement was prepared, under a name that pgkit does not see. */
const NOISY = query(`
  CREATE TABLE n (a int PRIMARY KEY, day date, note varchar(5));
  CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS $$ DECLARE found int; BEGIN
    IF NEW.a % 500 = 0 THEN RAISE NOTICE 'row é %', NEW.a; PERFORM pg_notify('c', NEW.a::text); END IF;
    EXECUTE 'SELECT count(*) FROM pg_prepared' || '_statements WHERE statement ~ ''^INSERT''' INTO found;
    IF found > 0 THEN PERFORM nextval('prepared'); END IF;
    RETURN NULLIF(NEW, (700, '2024-01-02', 'é')::n); END $$;
  CREATE SEQUENCE prepared; CREATE TRIGGER f BEFORE INSERT ON n FOR EACH ROW EXECUTE FUNCTION f(); LISTEN c`);
const noisyInserts = (row: string) =>
  lines(1500, (n) => `INSERT INTO n VALUES (${n === 1200 ? row : `${n}, '2024-01-02', 'é'`});`);

describe('the engine and pgkit give the same replies', () => {
  test.for(Object.keys(PROTOCOL))('under strict: %s', async (name) => {
    const { actual, expected } = await bothWays(PROTOCOL[name]!, 'strict');
    expect(actual).toEqual(expected);
  });

  test.for(Object.keys(BULK))('for a string of INSERTs %s', async (name) => {
    const { actual, expected, events } = await bothWays([...BULK[name]!, STATE], 'strict');
    expect(actual).toEqual(expected);
    if (!/^with a|behind/.test(name)) expect(events.some(({ kind }) => kind === 'templated')).toBe(true);
  });

  test.for([
    "1200, '2024-01-02', 'x'",
    "1200, '2024-13-02', 'x'",
    "1200, '2024-01-02', 'too long'",
    "1, '2024-01-02', 'x'",
    '1200, nope',
  ])('for INSERTs that are prepared, with (%s) among them', async (row) => {
    const left = query('ROLLBACK; SELECT count(*), sum(a), (SELECT count(*) FROM pg_prepared_statements) FROM n');
    const unnamed: Step = [[send.bind(), send.execute(), send.sync()]];
    const steps = [
      NOISY,
      query(`BEGIN; ${noisyInserts(row)}`),
      unnamed,
      query('ROLLBACK'),
      query(noisyInserts(row)),
      left,
    ];
    const { actual, expected, db } = await bothWays(steps, 'permissive');
    expect(actual).toEqual(expected);
    expect(Number(await db.value('SELECT last_value FROM prepared'))).toBeGreaterThan(2000);
  });

  // Roles exist already here, so PostgreSQL's own replies are the standard for the repaired statements.
  const statements = [
    'GRANT SELECT ON t TO pg_monitor',
    'REVOKE ALL ON t FROM pg_monitor',
    'REVOKE pg_checkpoint FROM pg_monitor',
    'ALTER TABLE t OWNER TO pg_monitor',
    'CREATE POLICY p ON t TO pg_monitor USING (true)',
    "CREATE POLICY q ON t TO pg_monitor USING ('é' = nope)",
    'GRANT SELECT ON nope TO pg_monitor',
    'ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO pg_monitor',
    'CREATE EXTENSION citext',
    'CREATE EXTENSION IF NOT EXISTS citext',
    'CREATE SCHEMA s AUTHORIZATION pg_monitor',
    'CREATE SCHEMA s',
    "COMMENT ON EXTENSION citext IS 'x'",
    'ALTER SCHEMA s OWNER TO postgres',
    'DO $$ BEGIN GRANT SELECT ON t TO pg_monitor; END $$',
    'DO $$ BEGIN\nGRANT SELECT ON nope TO pg_monitor; END $$',
    'GRANT SELECT ON t TO',
    'SET ROLE pg_monitor',
    'RESET ROLE',
  ];
  test.for<[string, Step[]]>([
    ['simple queries', statements.map(query)],
    ['extended queries', statements.map((sql) => [[send.extended(sql), send.sync()]])],
    [
      'strings of several',
      statements.map((sql) => query(`SELECT 'é'; GRANT SELECT ON d TO pg_monitor; ${sql}; /* é */ SELECT nope`)),
    ],
    [
      'a pipeline in a block',
      [query('BEGIN'), [[...statements.map(send.extended), send.sync()]], query(statements[0]!), query('COMMIT')],
    ],
    [
      'a statement that is run twice',
      [
        [
          [
            send.parse(statements[0]!, 's'),
            send.describe('S', 's'),
            send.bind('s'),
            send.execute(),
            send.bind('s'),
            send.execute(),
            send.sync(),
          ],
        ],
      ],
    ],
    ['a seed script', [query(`${statements[0]}; ${inserts()} ${statements[4]}; ${statements[5]}`)]],
  ])('under permissive: %s', async ([, steps]) => {
    const { actual, expected } = await bothWays(steps, 'permissive');
    expect(actual).toEqual(expected);
  });
});

describe('compat on the wire', () => {
  async function client(options: Parameters<typeof serve>[0], parameters?: Record<string, string>) {
    const server = await serve({ auth: 'trust', ...options }, SETUP);
    return WireClient.logIn(server.port, server.database, parameters);
  }

  test('a repair is silent, and is undone with its transaction', async () => {
    const role = uniqueName('r');
    const wire = await client({ compat: 'permissive' });
    expect(
      await wire.ask(
        send.query(`BEGIN; GRANT SELECT ON t TO ${role}; CREATE EXTENSION vector; SET ROLE ${role}x; RESET ROLE`),
      ),
    ).toEqual(['C BEGIN', 'C GRANT', 'C CREATE EXTENSION', 'C SET', 'C RESET', 'Z T']);
    expect(await wire.ask(send.query(`ROLLBACK; SELECT FROM pg_roles WHERE rolname = '${role}'`))).toContain(
      'C SELECT 0',
    );
  });

  test('skip answers with the usual tag, except in an aborted block', async () => {
    const wire = await client({ silentlyAccept: ['grant,policy,extension'] });
    expect(
      await wire.ask([send.extended('GRANT a TO b'), send.extended('DROP POLICY p ON nope'), send.sync()]),
    ).toEqual(['1', '2', 'n', 'C GRANT ROLE', '1', '2', 'n', 'C DROP POLICY', 'Z I']);
    await wire.ask(send.query('BEGIN; SELECT 1/0'));
    expect(await wire.ask(send.query('CREATE EXTENSION x'))).toEqual([expect.stringContaining('C:25P02'), 'Z E']);
  });

  test('reject aborts the transaction like any error', async () => {
    const wire = await client({ compat: 'portable' });
    const replies = await wire.ask(send.query('BEGIN; INSERT INTO t VALUES (1); GRANT ALL ON t TO PUBLIC; SELECT 1'));
    expect(replies).toEqual([
      'C BEGIN',
      'C INSERT 0 1',
      expect.stringMatching(/^E C:0A000 H:.*--silently-accept grant.* M:GRANT is not allowed.* S:ERROR$/),
      'Z E',
    ]);
  });

  test('\\restrict lines are passed over', async () => {
    const wire = await client({ compat: 'permissive' });
    expect(
      await wire.ask(
        send.query("\\restrict abc\nCREATE TABLE u (a text DEFAULT '\n\\restrict x');\n\\unrestrict abc\n"),
      ),
    ).toEqual(['C CREATE TABLE', 'Z I']);
    expect(await wire.ask([send.extended('\\unrestrict abc'), send.sync()])).toEqual(['1', '2', 'n', 'I', 'Z I']);
  });

  test("names in a client's own encoding are read right", async () => {
    const wire = await client({ compat: 'permissive' }, { client_encoding: 'LATIN1' });
    const role = uniqueName('é');
    await wire.ask(send.query(Buffer.from(`GRANT SELECT ON t TO ${role}`, 'latin1')));
    expect(
      await wire.ask(send.query(Buffer.from(`SELECT FROM pg_roles WHERE rolname = '${role}'`, 'latin1'))),
    ).toContain('C SELECT 1');
  });

  test('supabase is there in every database', async () => {
    const server = await serve({ compat: 'supabase', auth: 'trust', createDatabases: true });
    const wire = await WireClient.logIn(server.port, uniqueName('fresh'));
    expect(
      await wire.ask([send.extended('SELECT auth.uid(), uuid_nil() FROM storage.objects'), send.sync()]),
    ).toContain('C SELECT 0');
  });
});
