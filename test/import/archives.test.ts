import fc from 'fast-check';
import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test, type TestContext } from 'vitest';
import { dump, importDump, type ImportOptions } from '../../lib/index.js';
import { customArchive, pack, type Entry } from '../support/archives.js';
import { corpusItem, fingerprint } from '../support/corpus.js';
import { failureOf, newDatabase, rowsOf, uniqueName, using } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit, succeed } from '../support/processes.js';
import { seeded } from '../support/property.js';
import { corpus, need, SYSTEM_BIN, systemServer, tool } from '../support/requirements.js';
import { lines } from '../support/sql-text.js';
import { startStockServer, type StockServer } from '../support/stock-server.js';

let server: Promise<StockServer> | undefined;
afterAll(async () => (await server)?.stop());

async function source15(context: TestContext, ...sources: Parameters<typeof importDump>[0][]) {
  need(context, systemServer, tool('pg_dump'));
  server ??= startStockServer({ bin: SYSTEM_BIN, settings: { fsync: 'off' } });
  const database = uniqueName('d');
  await importDump(sources.flat(), { url: (await server).url(), database });
  const url = (await server).url(database);
  const archive = async (...flags: string[]) => {
    const file = path.join(tempFolder(), 'dump');
    await succeed('pg_dump', [...flags, '-f', file, url]);
    return file;
  };
  return { url, archive };
}

test('Pagila gives its digest from every format', { timeout: 300_000 }, async (context) => {
  need(context, corpus, tool('zstd'), tool('lz4'), tool('tar'));
  const { files, digest } = corpusItem('pagila');
  const { archive } = await source15(context, files);
  const directory = await archive('-Fd');
  const repacked = `${directory}.tgz`;
  await succeed('tar', ['czf', repacked, '-C', path.dirname(directory), 'dump']);
  const recompressed = await archive('-Fd', '-Z0');
  for (const [index, name] of fs
    .readdirSync(recompressed)
    .filter((file) => /^\d/.test(file))
    .entries()) {
    const file = path.join(recompressed, name);
    fs.writeFileSync(
      file + (index % 2 ? '.zst' : '.lz4'),
      index % 2 ? pack('zstd', fs.readFileSync(file)) : pack('lz4', fs.readFileSync(file), '-BD', '-B4'),
    );
    fs.rmSync(file);
  }
  const piped = { name: 'pipe', content: [pack('zstd', fs.readFileSync(await archive('-Fc', '-Z0')))] };
  for (const source of [
    await archive('-Fc'),
    await archive('-Fc', '--inserts'),
    await archive('-Ft'),
    directory,
    repacked,
    recompressed,
    piped,
  ]) {
    const db = await newDatabase();
    await importDump(source, db.target);
    expect((await fingerprint(db.target)).digest).toBe(digest);
  }
});

test('every kind of object comes out of an archive as out of the plain dump', async (context) => {
  const { archive } = await source15(context, path.join(import.meta.dirname, '../dump/every-kind.sql'));
  const results: string[][] = [];
  for (const format of ['-Fp', '-Fc', '-Ft', '-Fd']) {
    const target = { dataDir: tempFolder() };
    await importDump(await archive(format), target);
    results.push((await text(dump(target))).split('\n'));
  }
  expect(results[0]!.join('\n')).toMatch(/lo_from_bytea/);
  for (const result of results) expect(result).toEqual(results[0]);
});

describe.for(['-Fc', '-Fp'])('selecting from %s', (format) => {
  const SHOP = `CREATE TYPE state AS ENUM ('new');
    CREATE TABLE customer (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY);
    CREATE TABLE orders (id serial PRIMARY KEY, customer int REFERENCES customer, state state);
    CREATE VIEW names AS TABLE customer;
    CREATE FUNCTION everyone() RETURNS SETOF customer LANGUAGE sql AS 'TABLE customer';
    COMMENT ON FUNCTION everyone IS 'x';
    CREATE INDEX late ON customer ((id + 1)); COMMENT ON INDEX late IS 'x';
    GRANT SELECT ON orders, customer TO pg_monitor;
    ALTER TABLE orders OWNER TO pg_checkpoint;
    INSERT INTO customer DEFAULT VALUES; INSERT INTO orders (customer) VALUES (1), (1);`;
  const ACCESS = "SELECT concat(relowner::regrole, ' ', relacl IS NULL) FROM pg_class WHERE relname = 'orders'";

  test('takes what is asked for', async (context) => {
    const file = await (await source15(context, { name: 'shop', content: [SHOP] })).archive(format);
    const cases: [ImportOptions[], string, string][] = [
      [[{ schemaOnly: true }], "SELECT concat(count(*), nextval('orders_id_seq')) FROM orders", '01'],
      [
        [{ schemaOnly: true }, { dataOnly: true }],
        "SELECT concat(count(*), nextval('orders_id_seq')) FROM orders",
        '23',
      ],
      [
        [{ table: ['ord*'] }],
        "SELECT concat(count(*), to_regclass('customer'), to_regclass('names'), nextval('orders_id_seq')) FROM orders",
        '23',
      ],
      [
        [{ schemaOnly: true }, { dataOnly: true, table: ['customer'] }],
        "SELECT concat(count(*), nextval('orders_id_seq'), nextval('customer_id_seq')) FROM customer",
        '112',
      ],
      [
        [{ excludeTableData: ['customer'] }],
        'SELECT concat(count(*), (SELECT count(*) FROM customer)) FROM orders',
        '20',
      ],
      [[{ owner: false }], ACCESS, 'postgres f'],
      [[{ privileges: false }], ACCESS, 'pg_checkpoint t'],
    ];
    for (const [steps, probe, value] of cases) {
      const db = await newDatabase();
      for (const options of steps) await importDump(file, { ...db.target, ...options });
      expect(await db.value(probe), JSON.stringify(steps)).toBe(value);
    }
    const db = await newDatabase();
    expect((await failureOf(importDump(file, { ...db.target, table: ['odrers'] }))).message).toMatch(/matches nothing/);
    const { stdout } = await pgkit(['import', '--list', file], { cwd: tempFolder() });
    expect(stdout).toContain('TABLE DATA\tpublic\torders\tpg_checkpoint\n');
  });
});

test('selecting spares other tables from --clean, keeps triggers off, and follows partitions', async (context) => {
  const sql = `CREATE TABLE a (v text PRIMARY KEY);
    CREATE TABLE b (v int PRIMARY KEY) PARTITION BY LIST (v); CREATE TABLE b1 PARTITION OF b DEFAULT;
    INSERT INTO a VALUES ('low'); INSERT INTO b VALUES (1);
    CREATE FUNCTION up() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN NEW.v = upper(NEW.v); RETURN NEW; END';`;
  const trigger = 'CREATE TRIGGER up BEFORE INSERT ON a FOR EACH ROW EXECUTE FUNCTION up();';
  const { archive } = await source15(context, { name: 's', content: [sql] });
  const BOTH = 'SELECT concat((TABLE a), (TABLE b))';
  const db = await newDatabase(sql);
  await db.rows("DROP FUNCTION up; UPDATE a SET v = 'x'; UPDATE b SET v = 2");
  await importDump(await archive('--clean', '--if-exists'), { ...db.target, table: ['a'] });
  expect(await db.value(BOTH)).toBe('low2');
  await db.rows(`TRUNCATE a, b; ${trigger}`);
  await importDump(await archive('-a', '--disable-triggers'), { ...db.target, dataOnly: true });
  expect(await db.value(BOTH)).toBe('low1');
  await importDump(await archive(), { ...db.target, excludeTableData: ['b'], replace: true });
  expect(await db.value(BOTH)).toBe('low');
});

const ENTRIES: Entry[] = [
  { type: 'ENCODING', definition: "SET client_encoding = 'UTF8';\n" },
  {
    type: 'TABLE',
    name: 't',
    schema: 'public',
    owner: 'pg_monitor',
    definition: 'CREATE TABLE t (a text);\n',
    drop: 'DROP TABLE public.t;\n',
  },
  {
    type: 'TABLE DATA',
    name: 't',
    schema: 'public',
    copy: 'COPY t (a) FROM stdin;\n',
    data: `${lines(20_000, (n) => `é${n}`).trim()}\n\\.\n\n\n`,
  },
];

test.for([
  [12, 'gzip'],
  [13, 'none'],
  [15, 'gzip'],
  [15, 'lz4'],
  [16, 'zstd'],
] as const)('reads version 1.%i with %s', async ([minor, compression], context) => {
  need(context, tool('zstd'), tool('lz4'));
  const db = await newDatabase();
  await db.import(customArchive(minor, compression, ENTRIES));
  expect(
    await db.value(
      `SELECT concat(count(DISTINCT a), (SELECT tableowner FROM pg_tables WHERE tablename = 't'))
       FROM t WHERE a LIKE 'é%'`,
    ),
  ).toBe('20000pg_monitor');
});

test('reads the grouped large objects of version 1.16', async () => {
  const db = await newDatabase();
  await db.import(
    customArchive(16, 'gzip', [
      ENTRIES[0]!,
      { type: 'BLOB METADATA', name: '7..8', owner: 'pg_monitor', definition: '7\n8\n' },
      { type: 'BLOBS', objects: { 7: 'seven', 8: 'eight' } },
      {
        type: 'ACL',
        name: 'LARGE OBJECTS 7..8',
        definition: 'GRANT SELECT ON LARGE OBJECT 7 TO PUBLIC;\n',
        dependencies: [2],
      },
    ]),
  );
  expect(
    await db.rows(
      `SELECT encode(lo_get(oid), 'escape'), lomowner::regrole, cardinality(lomacl)
       FROM pg_largeobject_metadata ORDER BY oid`,
    ),
  ).toEqual([
    ['seven', 'pg_monitor', '2'],
    ['eight', 'pg_monitor', '2'],
  ]);
});

test.for<[string, Buffer, RegExp]>([
  ['a newer archive', customArchive(17, 'none', ENTRIES), /version 1.17, newer/],
  [
    'one that PowerShell redirected',
    Buffer.from(`\ufeff${customArchive(14, 'gzip', ENTRIES).toString('latin1')}`, 'utf16le'),
    /re-encoded.*PowerShell/,
  ],
  ['a ZIP file', Buffer.from('PK\x03\x04...'), /ZIP/],
  ['an SQLite dump', Buffer.from('PRAGMA foreign_keys=OFF;\n'), /SQLite/],
  ['a SQL Server script', Buffer.from('\ufeffUSE [shop]\r\nGO\r\n', 'utf16le'), /SQL Server/],
  ['a CSV file', Buffer.from('id,name\n1,Ada\n'), /CSV.*pgkit load/],
  ['an HTML page', gzipSync('<!DOCTYPE html><html>'), /HTML/],
  ['an empty file', Buffer.from(' \n'), /is empty/],
  ['a captured error', Buffer.from('CREATE TABLE t ();\npg_dump: error: query failed\n'), /incomplete/],
])('names %s', async ([, content, pattern]) => {
  const db = await newDatabase();
  const { message, hint } = await db.importFailure(content);
  expect([`${message} ${hint}`, await db.relations()]).toEqual([expect.stringMatching(pattern), '']);
});

test.for(['utf8', 'utf16le'] as const)(
  'takes back the CR LF that a terminal put into a dump in %s',
  async (encoding) => {
    const db = await newDatabase();
    const script =
      '--\n-- PostgreSQL database dump\n--\n' +
      "CREATE TABLE t AS SELECT 'a\nb\r\nc';\n" +
      '-- PostgreSQL database dump complete\n';
    const bytes = Buffer.from((encoding === 'utf8' ? '' : '\ufeff') + script.replaceAll('\n', '\r\n'), encoding);
    await importDump({ name: 'dump', content: Array.from(bytes, (byte) => Buffer.of(byte)) }, db.target);
    expect(await db.value('TABLE t')).toBe('a\nb\r\nc');
  },
);

test('a cut or corrupted archive fails cleanly, or else still has its rows', { timeout: 300_000 }, async (context) => {
  const { archive } = await source15(context, {
    name: 's',
    content: ["CREATE TABLE t AS SELECT n, md5(n::text) FROM generate_series(1, 300) n; SELECT lo_from_bytea(9, 'x');"],
  });
  const [custom, tar] = [fs.readFileSync(await archive('-Fc')), fs.readFileSync(await archive('-Ft'))];
  const db = using((await newDatabase()).target);
  const attempt = async (bytes: Buffer) => {
    const result = await db.import(bytes, { dryRun: true }).catch((error: unknown) => error);
    if (result instanceof Error)
      expect([result.name, result['outcome']], result.stack).toEqual(['PgkitError', 'Nothing was imported.']);
    return result;
  };
  await fc.assert(
    fc.asyncProperty(fc.noBias(fc.nat(1e6)), fc.integer({ min: 1, max: 255 }), async (at, flip) => {
      expect((await attempt(custom.subarray(0, 5 + (at % (custom.length - 5))))).code).toBe('truncated');
      expect(
        (
          await attempt(
            tar.subarray(0, 20 + (at % (tar.lastIndexOf('blobs.toc', tar.lastIndexOf('restore.sql')) - 20))),
          )
        ).code,
      ).toBe('truncated');
      const corrupted = Buffer.from(custom);
      corrupted[at % custom.length]! ^= flip;
      const result = await attempt(corrupted);
      if (!(result instanceof Error)) expect(result.rows).toBe(300);
    }),
    { ...seeded(15), endOnFailure: true },
  );
  expect(await rowsOf("SELECT to_regclass('t')", db.target)).toEqual([[null]]);
});
