import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { importDump } from '../../lib/index.js';
import { packageRoot } from '../../lib/package-root.js';
import { tempFolder } from '../support/folders.js';
import { CLI, succeed } from '../support/processes.js';
import { askOnce, connectApp, newProject } from '../support/project.js';
import { startStockServer } from '../support/stock-server.js';

/** A script that prints how many customers the database in DATABASE_URL has. */
const countCustomers = (column: string) => `const { Client } = require('pg');
  const client = new Client(process.env.DATABASE_URL);
  client.connect().then(() => client.query('SELECT count(${column}) FROM customer'))
    .then(({ rows }) => console.log(rows[0].count + ' customers')).finally(() => client.end());`;

const SHOP = {
  'package.json': '{ "scripts": { "test": "node test.js" } }',
  'app.js': countCustomers('id'),
  'test.js': countCustomers('points'),
  'db/seed.sql': "INSERT INTO customer VALUES (1, 'Seed', 'seed@example.com');",
  'db/migrations/1_shop.sql': `-- migrate:up
    CREATE TABLE customer (id int PRIMARY KEY, name text, email text);
    CREATE TABLE orders (customer_id int REFERENCES customer);
    GRANT SELECT ON customer TO support;`,
};
const PENDING = '-- migrate:up\nALTER TABLE customer ADD points int NOT NULL DEFAULT 0;';

const addCustomers = (first: number, last: number) => `
  WITH added AS (
    INSERT INTO customer SELECT id, 'Secret ' || id, id || '@secret.test' FROM generate_series(${first}, ${last}) id
    RETURNING id)
  INSERT INTO orders TABLE added`;

/** The commands of each numbered section, by its title. */
function sectionsOfGuide(): [title: string, script: string][] {
  const [, ...sections] = fs.readFileSync(path.join(packageRoot, 'docs/guides/day.md'), 'utf8').split(/^## \d\. /m);
  return sections.map((section) => [
    section.slice(0, section.indexOf('\n')),
    Array.from(section.matchAll(/```sh\n([^`]*)```/g), ([, commands]) => commands).join(''),
  ]);
}

test('the commands of the guide do what it says', { timeout: 300_000 }, async () => {
  const production = await startStockServer();
  onTestFinished(() => production.stop());
  const project = newProject(SHOP);
  await importDump(path.join(project.cwd, 'db/migrations'), { url: production.url() });
  await askOnce(production.url(), addCustomers(1, 100));
  await askOnce(production.url(), "CREATE ROLE reader LOGIN PASSWORD 'reader' IN ROLE pg_read_all_data");
  project.write('db/migrations/2_points.sql', PENDING);
  await project.git('init');

  const bin = tempFolder();
  fs.writeFileSync(path.join(bin, 'pgkit'), `#!/bin/sh\nexec "${process.execPath}" "${CLI}" "$@"`, { mode: 0o755 });
  const env = {
    ...project.env,
    PATH: `${bin}${path.delimiter}${process.env.PATH}`,
    NODE_PATH: path.join(packageRoot, 'node_modules'),
    PRODUCTION: production.url('postgres', 'reader:reader'),
    DATABASE_URL: undefined,
  };
  const sections = sectionsOfGuide();
  const follow = (expected: string) => {
    const [title, script] = sections.shift()!;
    expect(title).toBe(expected);
    return succeed('/bin/sh', ['-ec', `exec 2>&1\n${script}`], { cwd: project.cwd, env });
  };

  await follow('Give the project a database');
  const url = await project.url();
  expect(project.read('.env')).toBe(`DATABASE_URL=${url}\n`);
  expect(await project.git('status', '--porcelain')).not.toMatch(/\.env|\.pgkit/);

  expect(await follow('Copy production')).toContain('@example.com');
  expect(await askOnce(url, "SELECT has_table_privilege('support', 'customer', 'SELECT')")).toEqual([true]);
  const counts = "SELECT count(*)::int, count(*) FILTER (WHERE name || email ~* 'secret')::int FROM customer";
  expect(await askOnce(url, counts)).toEqual([10, 0]);
  expect(await askOnce(url, 'SELECT count(*)::int FROM orders')).toEqual([10]);

  expect(await follow('Connect your app')).toMatch(/^10 customers\nThe server is running/);

  expect((await follow('Migrate')).match(/Applied: 1 migration/g)).toHaveLength(2);

  expect(await follow('Test')).toMatch(/^0 customers$/m);
  expect(await askOnce(url, 'SELECT count(points)::int FROM customer')).toEqual([10]);

  await askOnce(production.url(), addCustomers(101, 200));
  await connectApp(url);
  expect(await follow('Refresh')).toContain('must connect again');
  expect(await askOnce(url, counts)).toEqual([20, 0]);
  expect(await askOnce(url, 'SELECT count(points)::int FROM customer')).toEqual([20]);

  await follow('Start over');
  expect(await askOnce(url, 'SELECT name, points FROM customer')).toEqual(['Seed', 0]);

  await follow('Stop');
  expect(await project.status()).toMatchObject({ running: false, snapshots: [{ name: 'before' }] });
  expect(sections).toEqual([]);
});
