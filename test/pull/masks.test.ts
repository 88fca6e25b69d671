import { expect, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { failureOf } from '../support/database.js';
import { sourceWith } from '../support/reduced-copy.js';

const PEOPLE = `CREATE TABLE person (id serial PRIMARY KEY, email text UNIQUE, name varchar(12), phone text,
    street text, bio text, born date, ssn text, note text, city text);
  INSERT INTO person SELECT n, 'secret' || n || '@corp.test', 'Secret ' || n, '+64 21 555 ' || 1000 + n,
    n || ' Secret Road', E'secret\\twords\\n', date '1980-01-01' + n, 'secret', 'secret', 'Secretville'
  FROM generate_series(1, 300) n;
  INSERT INTO person (id) VALUES (0)`;
const RULES = [
  ...['email=email', 'name=name', 'phone=phone', 'street=address', 'bio=text', 'born=date:30', 'ssn=null'],
  ...["note=constant:it's\ta=b", "city=sql:'Town ' || id % 2"],
].map((rule) => `person.${rule}`);

test('each rule gives values of its kind that fit, and NULL stays NULL', async () => {
  const copy = await (await sourceWith(PEOPLE)).copy({ mask: RULES });
  expect(copy.script).not.toMatch(/secret|\+64 21 555 1/i);
  expect(
    await copy.value(`SELECT count(*) FROM person WHERE email ~ '^[a-z0-9.]+@example\\.com$' AND name ~ '^[A-Z]'
      AND phone ~ '^\\+\\d\\d \\d\\d \\d{3} \\d{4}$' AND street ~ '^\\d+ \\w' AND bio ~ '^[a-z ]+$' AND ssn IS NULL
      AND abs(born - date '1980-01-01' - id) BETWEEN 1 AND 30 AND note = E'it''s\\ta=b' AND city = 'Town ' || id % 2`),
  ).toBe('300');
  expect(
    await copy.value('SELECT num_nonnulls(email, name, phone, street, bio, born, note, city) FROM person WHERE id = 0'),
  ).toBe('0');
});

test('one secret gives the same values in every format and number of sessions, and none gives others', async () => {
  const source = await sourceWith(PEOPLE);
  const emails = async (options) => (await source.script({ mask: RULES, ...options })).match(/[\w.]+@example.com/g);
  const first = await emails({ maskSecret: 'a', jobs: 1 });
  expect(await emails({ maskSecret: 'a', jobs: 2, format: 'copy' })).toEqual(first);
  const others = [await emails({ maskSecret: 'b' }), await emails({}), await emails({})];
  expect(new Set([first, ...others].flat()).size).toBe(4 * 300);
});

test('unique columns stay unique, however little room they have', async () => {
  const source = await sourceWith(`CREATE EXTENSION citext; CREATE DOMAIN short AS varchar(3);
    CREATE TABLE t (a char(4) UNIQUE, b short UNIQUE, c text UNIQUE, d smallint UNIQUE, e date UNIQUE, f citext UNIQUE,
      g uuid UNIQUE, h inet UNIQUE, i numeric(4, 2) UNIQUE, j varchar(24), k bytea UNIQUE, l timestamptz UNIQUE);
    CREATE UNIQUE INDEX ON t (lower(j));
    INSERT INTO t SELECT n, to_hex(n), n, 32767 - n, date '2000-01-01' + n, 'Ab' || n, md5(n::text)::uuid,
      inet '10.0.0.0' + n, n / 100.0, 'U' || n || '@x.y', int4send(n), to_timestamp(n * 40000)
    FROM generate_series(1, 4000) n`);
  const rules = 'a=name b=email c=first-name d=hash e=date:3 f=city g=hash h=hash i=scramble j=email k=hash l=date';
  const copy = await source.copy({ mask: rules.split(' ').map((rule) => `t.${rule}`) });
  expect(await copy.value('SELECT count(*) FROM t')).toBe('4000');
  const [before, after] = [await source.rows('TABLE t ORDER BY c::int'), await copy.rows('TABLE t')];
  // A row without a key is dumped in the order of its text, so the columns are compared as sets of pairs.
  const pairs = (rows: typeof before, column: number) =>
    new Set(rows.map((row) => `${row[column]} ${row[(column + 1) % 12]}`));
  for (let column = 0; column < 12; column++) {
    const original = pairs(before, column);
    expect([...pairs(after, column)].filter((pair) => original.has(pair)).length).toBeLessThan(40);
  }
});

test('a masked key is masked at both ends, declared or not, and its sequence stays ahead', async () => {
  const source = await sourceWith(`CREATE TABLE account (id serial PRIMARY KEY, login text UNIQUE, n int);
    INSERT INTO account (login, n) SELECT 'secret' || n, n FROM generate_series(1, 150) n;
    CREATE TABLE post (author varchar(30) REFERENCES account (login), owner bigint REFERENCES account, by text, n int);
    INSERT INTO post SELECT login, id, login, n FROM account`);
  const references = ['post.by -> account.login'];
  for (const rule of ['post.author=email', 'account.login=sql:md5(login)::varchar(20)']) {
    const copy = await source.copy({ mask: [rule, 'account.id=hash'], references });
    expect(copy.script).not.toContain('secret');
    const joined = 'SELECT count(*) FROM post JOIN account a ON (author, owner, by, post.n) = (login, id, login, a.n)';
    expect(await copy.value(joined)).toBe('150');
    expect(await copy.value("SELECT nextval('account_id_seq') > max(id) AND max(id) > 150 FROM account")).toBe('t');
  }
});

test('generated columns and materialized views follow masked values, and rows find their partitions', async () => {
  const source = await sourceWith(`CREATE TABLE t (email text, loud text GENERATED ALWAYS AS (upper(email)) STORED)
      PARTITION BY RANGE (email);
    CREATE TABLE a PARTITION OF t FOR VALUES FROM (MINVALUE) TO ('m'); CREATE TABLE z PARTITION OF t DEFAULT;
    INSERT INTO t SELECT 'secret' || generate_series(1, 50); CREATE MATERIALIZED VIEW v AS TABLE t;
    CREATE TABLE old (email text); CREATE TABLE older () INHERITS (old); INSERT INTO older VALUES ('secret')`);
  const copy = await source.copy({ mask: ['t.email=email', 'old.email=hash'] });
  expect(copy.script).not.toMatch(/secret/i);
  expect(await copy.value("SELECT count(*) FROM v JOIN t USING (email, loud) WHERE loud ~ 'EXAMPLE.COM'")).toBe('50');
  expect(copy.report?.masked.map(({ column }) => column).sort()).toEqual(
    ['old', 'older', 't'].map((table) => `public.${table}.email`),
  );
});

test('places inside JSON and elements of arrays are masked, and the rest stays as it is', async () => {
  const document =
    String.raw`{"n": 12345678901234567890, "kin": [{"mail": "secret\t", "age": 3}], ` +
    `"pin": 4711, "x": {"y": "secret"}}`;
  const source = await sourceWith(`CREATE TABLE t (doc json, docs jsonb[], tags text[], plain text);
    INSERT INTO t
    VALUES ('${document}', ARRAY['${document}'::jsonb], '[0:2]={"secret, \\"a\\"",NULL,secret}', 'kept')`);
  const mask = ['t.*/kin/mail=email', 't.*/pin=hash', 't.*/x=null', 't.tags=name'];
  const copy = await source.copy({ mask, maskSecret: 'a' });
  expect(copy.script).not.toMatch(/secret|4711/);
  expect(await copy.rows("SELECT doc, docs[1] = doc::jsonb, tags[1] IS NULL, tags[2] ~ ' ', plain FROM t")).toEqual([
    [
      expect.stringMatching(
        /"n": 12345678901234567890, "kin": \[\{"mail": "\S+@example.com", "age": 3\}\], "pin": \d{4}, .*"y": null/,
      ),
      ...['t', 't', 't', 'kept'],
    ],
  ]);
});

test('auto masks what looks personal or secret, lists what it leaves, and gives way to a rule', async () => {
  const source = await sourceWith(`CREATE TABLE "User" (id int, name text, "emailAddress" text, email_verified bool,
      password_hash text, last_ip inet, birth_date date, phone text, bio text, prefs jsonb);
    CREATE TABLE product (name text); SELECT lo_from_bytea(5, 'hi');
    INSERT INTO "User" VALUES (1, 'secret', 'secret', true, 'secret', '10.1.2.3', '1980-02-03', '555', 'b', '{}')`);
  const copy = await source.copy({ mask: ['auto', '*.phone=keep'] });
  expect(copy.script).not.toMatch(/secret|10\.1\.2\.3|1980-02-03/);
  expect(copy.report?.masked.map(({ column, rule }) => `${column.slice(14)} ${rule}`)).toEqual([
    ...['name name', '"emailAddress" email', 'password_hash hash', 'last_ip hash', 'birth_date date'],
  ]);
  expect(copy.report?.left.sort()).toEqual([
    ...['public."User".bio', 'public."User".phone', 'public."User".prefs', 'public.product.name'],
  ]);
  expect(copy.warnings).toEqual([expect.stringContaining('large objects come as they are')]);
});

test('a mask that cannot do its job is an error, and no error quotes a value', async () => {
  const source = await sourceWith(`CREATE TABLE t (id int PRIMARY KEY, a text NOT NULL UNIQUE, b varchar(2), doc jsonb,
      g text GENERATED ALWAYS AS (a) STORED, up int REFERENCES t);
    INSERT INTO t VALUES (1, 'secret', 'b', '{"mail": "secret"}'); CREATE VIEW v AS TABLE t`);
  for (const [options, message] of [
    [{ mask: ['t.c=email'] }, /matches no column/],
    [{ mask: ['v.a=email'] }, /matches no column/],
    [{ mask: ['a=email'] }, /takes TABLE.COLUMN=RULE/],
    [{ mask: ['t.a=emial'] }, /no rule that pgkit knows/],
    [{ mask: ['t.id=email'] }, /its type is integer/],
    [{ mask: ['t.a=null'] }, /is NOT NULL/],
    [{ mask: ['t.a=constant:x'] }, /it is unique/],
    [{ mask: ['t.b=constant:xyz'] }, /character varying\(2\)/],
    [{ mask: ['t.g=hash'] }, /it is generated/],
    [{ mask: ['t.id=hash', 't.up=scramble'] }, /need the same mask/],
    [{ mask: ['t.b/mail=email'] }, /not stored as JSON/],
    [{ mask: ['t.doc/mial=email'] }, /no row has/],
    [{ mask: ['t.b=sql:nothing'] }, /"nothing" does not exist/],
    [{ mask: ['t.b=sql:a::int'] }, /its message is not shown/],
    [{ mask: ['t.a=hash'], where: ['t: a::int > 0'] }, /its message is not shown/],
  ] as const) {
    const error = await source.failure(options);
    expect(error.message).toMatch(message);
    expect(JSON.stringify([error, error.stack, error.cause])).not.toContain('secret');
  }
});

test.for([
  { mask: { 'person.email': 'email' } },
  { mask: 'auto' },
  { masks: ['auto'] },
  { where: { person: 'id = 1' } },
])('the library refuses %j, rather than copy what it was to leave out', async (options: object) => {
  const source = await sourceWith(PEOPLE);
  const failures = [await source.failure(options), await failureOf(importDump('postgresql://127.0.0.1:1/x', options))];
  expect(failures.map(({ code }) => code)).toEqual(['usage', 'usage']);
});

test('auto keeps common checks true, spares keys, and lists what it cannot mask', async () => {
  const source = await sourceWith(String.raw`CREATE TYPE place AS (street text);
    CREATE TABLE t (phone text CHECK (phone ~ '^\+[1-9]\d+$'), dob date CHECK (dob <= current_date), sign_in_ip text,
      address_id text, note text, home place, scan bytea,
      latitude float8, birth_year int, amount int, email_verified bool);
    INSERT INTO t SELECT '+' || 6421555000 + n, current_date - n, '10.0.0.' || n, 'a1', '1980-05-17 born to Secret'
    FROM generate_series(0, 250) n`);
  const copy = await source.copy({ mask: ['auto', 't.note=date'] });
  expect(copy.script).not.toMatch(/Secret|6421555|10\.0\.0\./);
  expect(
    await copy.rows('SELECT count(DISTINCT sign_in_ip::inet), count(DISTINCT dob), min(address_id) FROM t'),
  ).toEqual([['251', '251', 'a1']]);
  expect(copy.report?.left.map((column) => column.split('.')[2])).toEqual([
    'address_id',
    'home',
    'scan',
    'latitude',
    'birth_year',
  ]);
});

test('a reference from an array is refused, and a mistyped URL does not show its password', async () => {
  const source = await sourceWith('CREATE TABLE tag (id int PRIMARY KEY); CREATE TABLE post (tag_ids int[])');
  expect((await source.failure({ references: ['post.tag_ids -> tag'], sample: ['tag=100%'] })).message).toContain(
    'an array',
  );
  for (const url of ['postgres:/me:hunter@2@db/shop', 'me:hunter2@db/shop'])
    expect((await failureOf(importDump(url, source.target))).message).toMatch(/^cannot read \w+:\*\*\*@db\/shop/);
});
