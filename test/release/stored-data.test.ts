import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, describe, expect, test, type TestContext } from 'vitest';
import { FORMAT_VERSION } from '../../lib/engine/embedded/data-folder.js';
import { importDump } from '../../lib/index.js';
import { failureOf } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { buildCommit, gitCommit } from '../support/past-build.js';
import { CLI, succeed } from '../support/processes.js';
import { linux, need } from '../support/requirements.js';
import { whileServing } from '../support/serve-process.js';
import { definitionsIn, rowsIn, withSession, type Ask } from './contents.js';
import { MIGRATION_TOOLS, writeMigrations } from './migration-folders.js';
import { RELEASES } from './releases.js';
import { killAnImport, storeData, type DatabaseRecord, type Stored } from './store-data.js';
import { formatOf, testUpgrade, upgradedCopy } from './upgrade.js';

async function expectAsRecorded(ask: Ask, { layout, rows, definitions }: DatabaseRecord) {
  expect(Object.values(rows).flat()).not.toEqual([]);
  expect(await rowsIn(ask, layout)).toEqual(rows);
  expect(await definitionsIn(ask)).toEqual(definitions);
}

/** Each statement with the values that it gives, or with the SQLSTATE of its failure. */
async function expectAnswers(ask: Ask, answers: [sql: string, expected: string][]) {
  for (const [sql, expected] of answers) {
    const answer = await ask(sql).then(
      (rows) => rows.flat().join(' '),
      (error: unknown) => (error as { code: string }).code,
    );
    expect.soft(answer, sql).toBe(expected);
  }
}

describe.for(RELEASES)('a data folder of $version', { timeout: 600_000 }, ({ commit, format, postgres }) => {
  let workspace: string | undefined;
  let storing: Promise<Stored> | undefined;
  let upgrading: Promise<string> | undefined;
  afterAll(() => workspace && fs.rmSync(workspace, { recursive: true, force: true }));

  /** A copy for one test. Unless it is to be untouched, today's code has opened it, which takes a while, only once. */
  async function storedFolder(context: TestContext, { isUntouched = false } = {}) {
    need(context, gitCommit(commit));
    const cwd = (workspace ??= fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-release-')));
    // Under root the engine is another user, who has to reach the binaries.
    fs.chmodSync(cwd, 0o755);
    const stored = await (storing ??= buildCommit(commit, path.join(cwd, 'build')).then((cli) => storeData(cli, cwd)));
    const dataDir = path.join(tempFolder(), 'data');
    await succeed('cp', ['-a', isUntouched ? stored.dataDir : await (upgrading ??= upgradedCopy(stored)), dataDir]);
    const options = { env: { PGKIT_DATA_DIR: dataDir } };
    const pgkit = (...args: string[]) => succeed(process.execPath, [CLI, ...args], options);
    type Inside = (database: string, use: (ask: Ask) => Promise<unknown>, login?: object) => Promise<unknown>;
    const serving = (use: (inside: Inside) => Promise<unknown>, ...args: string[]) =>
      whileServing(CLI, args, options, (url) =>
        use((database, work, login) => withSession(url, { database, password: stored.password, ...login }, work)),
      );
    return { stored, dataDir, pgkit, serving };
  }

  test('has every row and definition that the release read from it', async (context) => {
    const { stored, dataDir, serving } = await storedFolder(context);
    expect(formatOf(stored.dataDir)).toEqual({ format, postgres });
    expect(formatOf(dataDir)).toEqual({ format: FORMAT_VERSION, postgres });
    await serving(async (inside) => {
      for (const [name, record] of Object.entries(stored.databases))
        await inside(name, (ask) => expectAsRecorded(ask, record));
    });
  });

  test('takes writes, with its sequences, constraints, settings and locales', async (context) => {
    const { serving } = await storedFolder(context);
    await serving(async (inside) => {
      await inside('shop', (ask) =>
        expectAnswers(ask, [
          ["INSERT INTO sample (small, feeling) VALUES (4, 'sad') RETURNING id, doubled", '4 8'],
          ["INSERT INTO book (title) VALUES ('Ulysses') RETURNING id", '4'],
          ["SELECT nextval('ticket')", '105'],
          ["INSERT INTO sale VALUES (4, '2024-06-01') RETURNING tableoid::regclass", 'sale_2024'],
          ["INSERT INTO sale VALUES (3, '2024-06-01')", '23503'],
          ["INSERT INTO sample (email) VALUES ('ADA@example.org')", '23505'],
          ['INSERT INTO sample (amount) VALUES (0)', '23514'],
          ['SHOW work_mem', '7MB'],
        ]),
      );
      await inside('bücher', (ask) =>
        expectAnswers(ask, [["INSERT INTO word VALUES ('Öl'); TABLE word ORDER BY 1", 'Äpfel birne Öl Zebra']]),
      );
    });
  });

  test('has stand-ins that work on old and new values alike', async (context) => {
    const { dataDir, serving } = await storedFolder(context);
    await serving(async (inside) => {
      const sql = `CREATE EXTENSION IF NOT EXISTS vector; CREATE EXTENSION IF NOT EXISTS postgis;
        INSERT INTO item VALUES (4, '[1,2,4]', '[1,1,1]', '{3:1}/5', '111');
        INSERT INTO site VALUES (3, 'SRID=4326;POINT(1 2)', 'POINT(0 0)', 'POINT(3 4)');
        CREATE INDEX item_later ON item USING hnsw (dense vector_cosine_ops) WITH (m = 8);`;
      await importDump({ name: 'more.sql', content: [sql] }, { dataDir, database: 'shop' });
      await inside('shop', (ask) =>
        expectAnswers(ask, [
          ["SELECT id FROM item ORDER BY dense <-> '[1,2,5]' LIMIT 3", '4 1 2'],
          ["SELECT id FROM item ORDER BY half <=> '[1,1,1]' LIMIT 3", '4 2 1'],
          ["SELECT sparse <#> '{3:2}/5', bits <~> '100', vector_dims(wide) FROM item WHERE id = 1", '-4 1 1536'],
          ['SELECT sum(dense) FROM item', '[9,12,16]'],
          ["SELECT wide = wide::text::vector, wide <=> wide, several[2] = '[2,3]' FROM item WHERE id = 1", 't 0 t'],
          ['SELECT pg_column_size(wide) FROM item WHERE id = 1', '12292'],
          ["SELECT remove_retention_policy('reading'), add_retention_policy('reading', interval '1 day') > 0", ' t'],
          ["INSERT INTO item (id, dense) VALUES (5, '[1,2,3]')", '23505'],
          ["INSERT INTO item (id, dense) VALUES (5, '[1,2]')", '22000'],
          ['SELECT ST_X(spot), ST_SRID(spot) FROM site ORDER BY id', '13.4 4326 -70 4326 1 4326'],
          ['SELECT type FROM geometry_columns ORDER BY f_geometry_column', 'GEOMETRY POINT'],
          ["INSERT INTO site (id, spot) VALUES (4, 'SRID=4326;POINT(13.4 52.5)')", '23505'],
          ["SELECT avg(value) FROM reading GROUP BY time_bucket('1 day', at) ORDER BY 1", '2 5'],
          ["SELECT created FROM create_hypertable('reading', 'at', if_not_exists => true)", 'f'],
          ["SELECT cron.schedule('hourly', '0 * * * *', 'ANALYZE'), cron.unschedule('nightly')", '2 t'],
          ["SELECT pgmq.send('mail', '{}')", '3'],
          ["SELECT msg_id, message FROM pgmq.pop('mail')", '2 {"n": 2}'],
          [
            `SELECT vault.create_secret('new', 'gate');
             SELECT decrypted_secret FROM vault.decrypted_secrets ORDER BY name`,
            'open sesame new',
          ],
          ['SELECT name FROM pgsodium.valid_key', 'main'],
          ["SELECT net.http_get('https://example.invalid/')", '2'],
          ["SELECT (visit.header).field, valid FROM visit, verify(token, 'key')", 'accept t'],
        ]),
      );
    });
  });

  test('reads what the PostGIS stand-in stored as it came, and keeps what is malformed', async (context) => {
    const { serving } = await storedFolder(context);
    await serving((inside) =>
      inside('atlas', (ask) =>
        expectAnswers(ask, [
          ['TABLE described ORDER BY id', '1 SRID=4326;POINT(1 2) f f 3 SRID=4326;POINT(1 2) t t'],
          ['SELECT ST_AsEWKT(spots) FROM gathered', 'SRID=4326;MULTIPOINT(1 2,1 2)'],
          ['SELECT spot, shape FROM relic WHERE id = 2', '{"type":"Banana"} BANANA(1 2)'],
          ['SELECT ST_AsText(shape) FROM relic WHERE id = 2', '22P02'],
          ['SELECT ST_AsText(shape) FROM relic WHERE id = 3', 'POLYGON((0 0,1 0,1 1))'],
          ['SET enable_seqscan = off', ''],
          ["SELECT id, several[1] = shape FROM relic WHERE shape = 'GEOMETRYCOLLECTION (POINT (1.0 2))'", '1 t'],
          ["SELECT id FROM relic WHERE globe = 'POINT(1 2)' ORDER BY id", '1 2'],
          ["SELECT id FROM relic WHERE ST_DWithin(globe, 'POINT(-170 2.001)', 200)", '3'],
          ['UPDATE relic SET id = 4, globe = NULL WHERE id = 2; REINDEX TABLE relic', ''],
          ['SET pgkit.history = true', ''],
          ['SELECT shape FROM relic WHERE id IN (2, 4)', 'BANANA(1 2) BANANA(1 2)'],
        ]),
      ),
    );
  });

  test('has indexes that find its rows, agree with their tables and can be rebuilt', async (context) => {
    const { serving } = await storedFolder(context);
    const lookUps = {
      sample_pkey: 'sample WHERE id = 1',
      sample_tree: `sample WHERE tree @> '{"a": [1]}'`,
      sample_words: "sample WHERE words LIKE '%こころ%'",
      sample_during: "sample WHERE during @> timestamptz '2030-01-01'",
      sample_email: "sample WHERE email = 'ada@example.org'",
      item_dense: 'item ORDER BY dense LIMIT 1',
      site_spot: 'site WHERE ST_X(spot) > 0 ORDER BY spot LIMIT 1',
    };
    await serving((inside) =>
      inside('shop', async (ask) => {
        await ask('SET enable_seqscan = off; SET enable_sort = off; CREATE EXTENSION amcheck');
        const expectInUse = async () => {
          for (const [index, from] of Object.entries(lookUps)) {
            expect(String(await ask(`EXPLAIN SELECT id FROM ${from}`))).toContain(index);
            expect(await ask(`SELECT id FROM ${from}`), from).toEqual([['1']]);
          }
        };
        await expectInUse();
        // This fails if a type now sorts in another order than the one that its index was built in.
        const checked = await ask(`SELECT relname, bt_index_check(c.oid, heapallindexed => true)
          FROM pg_class c JOIN pg_am m ON m.oid = relam WHERE amname = 'btree' AND relkind = 'i' AND c.oid >= 16384`);
        expect(checked.flat()).toEqual(expect.arrayContaining(['item_dense', 'site_spot']));
        await ask('REINDEX SCHEMA public');
        await expectInUse();
      }),
    );
  });

  test("keeps Supabase's policies, roles and triggers in force", async (context) => {
    const { serving } = await storedFolder(context);
    const answers: [string, string][] = [
      [`SET ROLE authenticated; SET request.jwt.claims = '{"sub": "00000000-0000-0000-0000-000000000001"}'`, ''],
      ['SELECT body FROM note', 'by ada@example.org'],
      ["INSERT INTO note (author, body) VALUES (auth.uid(), 'more') RETURNING body", 'more'],
      ["INSERT INTO note (author) VALUES ('00000000-0000-0000-0000-000000000002')", '42501'],
      ['SET ROLE service_role; SELECT storage.filename(name) FROM storage.objects', 'kokoro.png'],
      ['RESET ROLE; SELECT count(*) FROM supabase_functions.hooks', '3'],
      ["SELECT tablename FROM pg_publication_tables WHERE pubname = 'supabase_realtime'", 'note'],
    ];
    await serving((inside) => inside('platform', (ask) => expectAnswers(ask, answers)), '--compat', 'supabase');
  });

  test('shows its past, and goes on recording', async (context) => {
    const { stored, pgkit, serving } = await storedFolder(context);
    const { layout, rows } = stored.atSnapshot;
    const changed = ['book', 'dear_book', 'item', 'site', 'sample', 'sale'].map((name) => `public.${name}`);
    const pick = <Value>(all: Record<string, Value>) => Object.fromEntries(changed.map((name) => [name, all[name]!]));
    const prices = 'SELECT price FROM book WHERE id = 1 ORDER BY price';
    await serving(async (inside) => {
      await inside('shop', async (ask) => {
        const now = String(await ask('SELECT clock_timestamp()'));
        await ask('UPDATE book SET price = 30 WHERE id = 1');
        await ask(`SET pgkit.as_of = '${stored.beforeChanges}'`);
        expect(await rowsIn(ask, pick(layout))).toEqual(pick(rows));
        await ask(`SET pgkit.as_of = '${now}'`);
        expect(await rowsIn(ask, pick(layout))).toEqual(pick(stored.databases.shop!.rows));
        await expectAnswers(ask, [
          ['RESET ALL', ''],
          ['ALTER TABLE book RENAME title TO name; CREATE TABLE later AS SELECT 1 AS n', ''],
          ['UPDATE later SET n = 2', ''],
          [`SET pgkit.since = '${stored.beforeChanges}'`, ''],
          ['SELECT name FROM book', 'Kokoro'],
          ['RESET ALL; SET pgkit.history = true', ''],
          [prices, '10.00 20.00 30.00'],
          ['SELECT n FROM later ORDER BY n', '1 2'],
        ]);
      });
      await pgkit('history', 'prune', '--older-than', '0s', '-d', 'shop');
      await inside('shop', (ask) =>
        expectAnswers(ask, [
          ['SET pgkit.history = true', ''],
          [prices, '30.00'],
        ]),
      );
      expect(await pgkit('history', 'off', '-d', 'shop')).toContain('keeps no history');
    });
  });

  test('restores its snapshot, as a branch and in place, and deletes it', async (context) => {
    const { stored, pgkit, serving } = await storedFolder(context);
    expect(stored.atSnapshot.rows).not.toEqual(stored.databases.shop!.rows);
    await serving(async (inside) => {
      expect(await pgkit('snapshot', 'list')).toContain('before');
      await pgkit('snapshot', 'restore', 'before', '-d', 'shop', '--as', 'branch');
      await pgkit('snapshot', 'restore', 'before', '-d', 'shop');
      for (const database of ['branch', 'shop'])
        await inside(database, async (ask) => {
          await expectAsRecorded(ask, stored.atSnapshot);
          await expectAnswers(ask, [
            ['SHOW work_mem', '7MB'],
            ['UPDATE book SET price = 11 WHERE id = 1', ''],
            ['SET pgkit.history = true', ''],
            ['SELECT price FROM book WHERE id = 1 ORDER BY price', '10.00 11.00'],
          ]);
        });
      await pgkit('snapshot', 'delete', 'before', '-d', 'shop');
      expect(await pgkit('snapshot', 'list')).not.toContain('before');
    });
  });

  test('lets in the same passwords, under the same certificate', async (context) => {
    const { stored, pgkit, serving } = await storedFolder(context);
    expect(new URL(await pgkit('url')).password).toBe(stored.password);
    const verified = { ssl: { ca: stored.certificate, servername: 'localhost' }, enableChannelBinding: true };
    const clerk = { ...verified, user: 'clerk', password: 'clerk-secret' };
    await serving(async (inside) => {
      await inside('shop', (ask) => expectAnswers(ask, [['SELECT count(*) FROM book', '2']]), verified);
      await inside('shop', (ask) => expectAnswers(ask, [['SELECT title FROM book', 'Kokoro']]), clerk);
      const guess = inside('shop', (ask) => ask('SELECT'), { ...clerk, password: stored.password });
      await expect(guess).rejects.toMatchObject({ code: '28P01' });
    });
  });

  test('dumps with the options that stand-ins kept, as SQL that gives the same rows', async (context) => {
    const { stored, dataDir, pgkit, serving } = await storedFolder(context);
    await serving(async (inside) => {
      for (const database of ['shop', 'platform']) {
        const sql = await pgkit('dump', '-d', database);
        if (database === 'shop')
          for (const kept of [/\bm ?= ?'?24/, /lists ?= ?'?7/, /compress_segmentby/, /create_hypertable/, /90 days/])
            expect(sql).toMatch(kept);
        await importDump({ name: 'dump.sql', content: [sql] }, { dataDir, database: `${database}_copy` });
        const { layout, rows } = stored.databases[database]!;
        // A dump has no queued requests, as with the real pg_net, and it fills a materialized view anew.
        // Shapes come back as PostGIS spells them.
        const isDumped = ([name]: [string, unknown]) => !/^(?:net\.|public\.(?:stock|site)$)/.test(name);
        await inside(`${database}_copy`, async (ask) =>
          expect(await rowsIn(ask, Object.fromEntries(Object.entries(layout).filter(isDumped)))).toEqual(
            Object.fromEntries(Object.entries(rows).filter(isDumped)),
          ),
        );
      }
      const shapes = 'SELECT ST_AsEWKB(spot), ST_AsEWKB(shape), globe::bytea FROM site ORDER BY id';
      const sites = await inside('shop', (ask) => ask(shapes));
      expect(await inside('shop_copy', (ask) => ask(shapes))).toEqual(sites);
    });
  });

  test('has no migration pending, takes a new one, and notices a changed one', async (context) => {
    const { dataDir, serving } = await storedFolder(context);
    // Not where they were when the release applied them.
    const parent = tempFolder();
    await serving(async (inside) => {
      for (const tool of MIGRATION_TOOLS) {
        const migrate = (folder: string) => importDump(folder, { dataDir, database: tool });
        expect((await migrate(writeMigrations(parent, tool, 2).folder)).migrations, tool).toEqual([]);
        const { folder, files } = writeMigrations(parent, tool, 3);
        expect((await migrate(folder)).migrations, tool).toHaveLength(1);
        await inside(tool, (ask) => expectAnswers(ask, [['TABLE step ORDER BY n', '2 3']]));
        fs.appendFileSync(files[0]!, '-- changed\n');
        expect((await failureOf(migrate(folder))).message, tool).toContain('has changed');
      }
    });
  });

  test('is put back as it was from the journal of a killed import', async (context) => {
    need(context, linux);
    const { stored, dataDir, serving } = await storedFolder(context, { isUntouched: true });
    await killAnImport(stored, dataDir);
    const journal = () => fs.readdirSync(path.join(dataDir, 'journal'));
    const file = path.join(
      dataDir,
      'journal',
      journal().find((name) => name.endsWith('.json'))!,
    );
    expect(JSON.parse(fs.readFileSync(file, 'utf8'))).toMatchObject({
      replaced: [{ name: 'shop' }],
      roles: [expect.any(Number)],
    });
    await serving((inside) =>
      inside('shop', async (ask) => {
        await expectAsRecorded(ask, stored.databases.shop!);
        await expectAnswers(ask, [
          ["SELECT datname FROM pg_database WHERE datname ~ 'half_made|replaced'", ''],
          ["SELECT rolname FROM pg_roles WHERE rolname = 'half_made'", ''],
        ]);
      }),
    );
    expect(journal()).toEqual([]);
  });

  testUpgrade(storedFolder);

  test('left a cache that does not get in the way of a new data folder', async (context) => {
    const { stored } = await storedFolder(context);
    expect(fs.readdirSync(stored.cacheDir)).not.toEqual([]);
    const env = { PGKIT_CACHE_DIR: stored.cacheDir, PGKIT_DATA_DIR: tempFolder() };
    const args = ['query', '--format', 'csv', 'SELECT current_user'];
    expect(await succeed(process.execPath, [CLI, ...args], { env })).toContain('postgres');
  });
});
