import { expect, test } from 'vitest';
import { newDatabase } from '../support/database.js';

test('--table does not take a key for a DROP by its name', async () => {
  const db = await newDatabase();
  await db.import(
    `CREATE TABLE a (v text); CREATE TABLE b (v int PRIMARY KEY);
    ALTER TABLE a ADD CONSTRAINT "never drop this" FOREIGN KEY (v) REFERENCES b;`,
    { table: ['a'] },
  );
  expect(db.warnings.map(({ message }) => message)).toEqual(['a key of a is left out: it needs b']);
});

test('--table sets the sequence of an identity column, and none that a string happens to name', async () => {
  const db = await newDatabase();
  await db.import(
    `CREATE TABLE a (id int NOT NULL, note text DEFAULT 'b_id_seq'); CREATE TABLE b (id serial);
    ALTER TABLE a ALTER id ADD GENERATED ALWAYS AS IDENTITY (SEQUENCE NAME a_id_seq);
    SELECT pg_catalog.setval('a_id_seq', 7, true); SELECT pg_catalog.setval('b_id_seq', 9, true);`,
    { table: ['a'] },
  );
  expect(await db.value("SELECT nextval('a_id_seq')")).toBe('8');
});

test('--schema-only keeps a statement that only speaks of a large object', async () => {
  const db = await newDatabase();
  await db.import('CREATE TABLE a (v oid /* as in LARGE OBJECT 1 */)', { schemaOnly: true });
  expect(await db.relations()).toBe('a');
});

test('--data-only leaves out a definition whose string speaks of triggers', async () => {
  const db = await newDatabase('CREATE TABLE a (v text)');
  await db.import("ALTER TABLE a ALTER v SET DEFAULT 'to disable trigger all'; INSERT INTO a DEFAULT VALUES", {
    dataOnly: true,
  });
  expect(await db.rows('TABLE a')).toEqual([[null]]);
});

test('--no-owner still renames a column called owner, and --no-privileges sees through a comment', async () => {
  const db = await newDatabase();
  await db.import(
    `CREATE TABLE a (owner int); ALTER TABLE a RENAME COLUMN owner TO keeper;
    ALTER /**/ DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC`,
    { owner: false, privileges: false },
  );
  expect(await db.rows('SELECT count(keeper), (SELECT count(*) FROM pg_default_acl) FROM a')).toEqual([['0', '0']]);
});

test('--exclude-table-data follows a partition whose statement takes several lines', async () => {
  const db = await newDatabase();
  await db.import(
    `CREATE TABLE a (v int) PARTITION BY LIST (v); CREATE TABLE b (v int);
    ALTER TABLE a
      ATTACH PARTITION b DEFAULT;
    INSERT INTO b VALUES (1)`,
    { excludeTableData: ['a'] },
  );
  expect(await db.rows('TABLE a')).toEqual([]);
});
