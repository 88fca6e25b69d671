import { expect, test } from 'vitest';
import type { DumpOptions } from '../../lib/index.js';
import { newDatabase, uniqueName } from '../support/database.js';
import { dumped } from '../support/dump-judge.js';

/** A copy made from the schema and then the data, and all that dumping and loading warned of. */
async function fromHalves(sql: string, options: DumpOptions = {}) {
  const [source, copy] = [await newDatabase(sql), await newDatabase()];
  const warnings: string[] = [];
  const half = (part: DumpOptions) =>
    dumped({ ...source.target, ...options, ...part, onWarning: ({ message }) => warnings.push(message) });
  await copy.rows(await half({ schemaOnly: true }));
  const data = await half({ dataOnly: true });
  return { copy, warnings, data };
}

test('a materialized view is refreshed after one that it reads through a view', async () => {
  const { copy, data } = await fromHalves(`CREATE TABLE t AS SELECT generate_series(1, 2) n;
    CREATE MATERIALIZED VIEW z AS TABLE t; CREATE VIEW v AS TABLE z;
    CREATE MATERIALIZED VIEW a AS SELECT count(*) FROM v`);
  await copy.rows(data);
  expect(await copy.value('TABLE a')).toBe('2');
});

test("a large object's owner, grants and comment come with the data, and default privileges add nothing", async () => {
  const [owner, other] = [uniqueName('r'), uniqueName('r')];
  const { copy, data } = await fromHalves(`CREATE ROLE ${owner}; CREATE ROLE ${other}; SELECT lo_from_bytea(7, 'hi');
    ALTER LARGE OBJECT 7 OWNER TO ${owner}; GRANT SELECT ON LARGE OBJECT 7 TO PUBLIC;
    COMMENT ON LARGE OBJECT 7 IS 'logo';
    ALTER DEFAULT PRIVILEGES GRANT UPDATE ON LARGE OBJECTS TO ${other}`);
  await copy.rows(data);
  expect(await copy.rows("SELECT lomacl, obj_description(oid, 'pg_largeobject') FROM pg_largeobject_metadata")).toEqual(
    [[`{${owner}=rw/${owner},=r/${owner}}`, 'logo']],
  );
});

const TABLES = 'CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE t (a int); INSERT INTO t VALUES (1), (NULL);';

test.for([
  ['ALTER TABLE t ADD CONSTRAINT k CHECK (a > 1) NOT VALID', /^rows break .* k on public.t/],
  ['ALTER TABLE t ADD CONSTRAINT k CHECK (a > 0) NOT VALID', /^$/],
  ['ALTER TABLE t ADD CONSTRAINT k CHECK (1 / (a - 1) > 0) NOT VALID', /^rows may break/],
  ['ALTER TABLE t ADD CONSTRAINT k NOT NULL a NOT VALID', /rows break/],
  ['ALTER TABLE t ADD CONSTRAINT k FOREIGN KEY (a) REFERENCES p NOT VALID', /^rows break/],
  ['INSERT INTO p VALUES (1); ALTER TABLE t ADD CONSTRAINT k FOREIGN KEY (a) REFERENCES p NOT VALID', /^$/],
  [
    `CREATE FUNCTION f(int) RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
     ALTER TABLE t ADD CONSTRAINT k CHECK (f(a)) NOT VALID`,
    /^rows may break/,
  ],
  ['CREATE RULE r AS ON INSERT TO t DO INSTEAD NOTHING', /^the rule r on public.t will fire/],
] as const)('data alone, after %s, warns %s', async ([sql, warning]) => {
  expect((await fromHalves(TABLES + sql)).warnings.join('\n')).toMatch(warning);
});
