import { expect, test } from 'vitest';
import { countRows } from '../../lib/index.js';
import { sourceWith } from '../support/reduced-copy.js';

const SHOP = `
  CREATE TABLE country (code text PRIMARY KEY); INSERT INTO country VALUES ('NZ'), ('DE'), ('FR');
  CREATE TABLE customer (id int PRIMARY KEY, country text REFERENCES country);
  INSERT INTO customer SELECT n, CASE WHEN n <= 10 THEN 'NZ' ELSE 'DE' END FROM generate_series(1, 1000) n;
  CREATE TABLE orders (id int PRIMARY KEY, customer int NOT NULL REFERENCES customer) PARTITION BY HASH (id);
  CREATE TABLE even PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER 0);
  CREATE TABLE odd PARTITION OF orders FOR VALUES WITH (MODULUS 2, REMAINDER 1);
  INSERT INTO orders SELECT n, 1 + n % 1000 FROM generate_series(1, 3000) n;
  CREATE VIEW kiwi AS SELECT id FROM customer WHERE country = 'NZ'`;

test('a count gives what each table would, and a condition names things as any query does', async () => {
  const { target } = await sourceWith(SHOP);
  expect(await countRows({ ...target, where: ['customer: customer.id IN (TABLE kiwi) -- the few'] })).toEqual([
    { table: 'public.country', rows: 3 },
    { table: 'public.customer', rows: 10 },
    { table: 'public.orders', rows: 30 },
  ]);
});

test('a sample is exact and repeatable, lies within a larger one, and is drawn from the rows of --where', async () => {
  const source = await sourceWith(SHOP);
  const ids = async (...sample: string[]) =>
    [...(await source.script({ sample, format: 'copy', where: ['customer: id > 500'] })).matchAll(/^(\d+)\tDE$/gm)].map(
      ([, id]) => Number(id),
    );
  const few = await ids('customer=25');
  await source.rows('UPDATE customer SET id = id WHERE id % 2 = 0');
  expect(await ids('customer=5%')).toEqual(few);
  expect([few.length, few.every((id) => id > 500), few.at(-1)! - few[0]! > 300]).toEqual([25, true, true]);
  expect(await ids('customer=50%')).toEqual(expect.arrayContaining(few));
  const counts = await countRows({ ...source.target, sample: ['orders=7'] });
  expect(counts.map(({ rows }) => rows)).toEqual([3, 1000, 7]);
});

test('a long chain of rows is followed in both directions', async () => {
  const source = await sourceWith(`CREATE TABLE team (id int PRIMARY KEY); INSERT INTO team VALUES (1), (2);
    CREATE TABLE employee (id int PRIMARY KEY, manager int REFERENCES employee, team int REFERENCES team);
    INSERT INTO employee SELECT n, nullif(n - 1, 0), 1 + (n = 5000)::int FROM generate_series(1, 20000) n`);
  const employees = async (where: string) => (await countRows({ ...source.target, where: [where] }))[0]?.rows;
  expect([await employees('employee: id = 300'), await employees('team: id = 1')]).toEqual([300, 4999]);
});

test('a subset of more rows than one query names is whole, in any number of sessions', async () => {
  const source = await sourceWith(`CREATE TABLE a AS SELECT generate_series(1, 260000) id`);
  const options = { where: ['a: id % 10 > 0'], format: 'copy' } as const;
  const script = await source.script({ ...options, jobs: 1 });
  expect(new Set(script.match(/^\d*[1-9]$/gm)).size).toBe(234_000);
  expect(script.match(/^\d+$/gm)?.length).toBe(234_000);
  expect(script === (await source.script({ ...options, jobs: 2 }))).toBe(true);
});

test("a time in a condition is in the database's zone", async () => {
  const source = await sourceWith(`CREATE TABLE e AS SELECT timestamptz '2024-01-01 20:00+00' AS at`);
  await source.rows(`ALTER DATABASE ${source.target.database} SET timezone = 'Pacific/Auckland'`);
  const copy = await source.copy({ where: ["e: at >= '2024-01-02'"] });
  expect(copy.script).toContain("'2024-01-01 20:00:00+00'");
});

test('what is wrong with a subset is said before anything is written', async () => {
  const source = await sourceWith(SHOP);
  for (const [options, message] of [
    [{ where: ['customer'] }, /takes a table, a colon/],
    [{ where: ['customer: true) TO STDOUT; COPY (SELECT 1'] }, /one SQL condition/],
    [{ where: ['custmer: true'] }, /matches nothing/],
    [{ where: ['kiwi: true'] }, /matches no table whose rows are taken/],
    [{ where: ['customer: contry = 1'] }, /^--where: column "contry" does not exist/],
    [{ where: ['customer: lo_create(0) > 0'] }, /read-only transaction/],
    [{ sample: ['customer=101%'] }, /takes TABLE=5%/],
    [{ sample: ['customer=1'], references: ['orders.id customer'] }, /cannot read the reference/],
    [{ sample: ['customer=1'], references: ['orders.buyer -> customer'] }, /buyer, which public.orders lacks/],
  ] as const)
    expect((await source.failure(options)).message).toMatch(message);
});
