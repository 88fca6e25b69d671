import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { FEATURE_NAMES } from '../../lib/compat/features.js';
import { validatePreset } from '../../lib/compat/preset-schema.js';
import { BUILT_IN_PRESETS, resolvePreset } from '../../lib/compat/presets.js';
import { STAND_INS } from '../../lib/compat/stand-ins.js';
import { packageRoot } from '../../lib/package-root.js';
import { failureOf, newDatabase, uniqueName } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { pgkit } from '../support/processes.js';

test('the built-in presets are valid, and all that is in presets/', () => {
  const folder = path.join(packageRoot, 'presets');
  expect(fs.readdirSync(folder).sort()).toEqual(BUILT_IN_PRESETS.map((name) => `${name}.yaml`).sort());
  for (const name of BUILT_IN_PRESETS)
    expect(validatePreset(parse(fs.readFileSync(`${folder}/${name}.yaml`, 'utf8')), name).description).toBeTruthy();
});

test('the manual covers every feature, preset and stand-in', () => {
  const page = ['compat', 'stand-ins'].map((name) => fs.readFileSync(`${packageRoot}/docs/${name}.md`, 'utf8')).join();
  expect(
    [...FEATURE_NAMES, ...BUILT_IN_PRESETS, ...STAND_INS.keys()].filter((name) => !page.includes(`\`${name}\``)),
  ).toEqual([]);
});

test('a file extends another, and flags overrule both', async () => {
  const folder = tempFolder({
    'a/base.yaml': 'extend: permissive\nfeatures: {rls: skip, grant: skip}',
    'mine.yaml': 'extend: a/base.yaml\nfeatures: {grant: reject}',
  });
  const { actions } = await resolvePreset(
    { compat: `${folder}/mine.yaml`, silentlyAccept: ['policy, OWNER'], reject: ['oids'] },
    'strict',
  );
  expect(actions).toMatchObject({
    role: 'repair',
    rls: 'skip',
    grant: 'reject',
    policy: 'skip',
    owner: 'skip',
    oids: 'reject',
    locale: 'run',
  });
});

test.for([
  ['features: {grnat: skip}', 'features.grnat'],
  ['features: {grant: ignore}', 'features.grant must be one of'],
  ['extends: strict', 'extends is not known'],
  ['extend: nothing', 'extend in'],
  ['extend: mine.yaml', 'leads back'],
  ['- a', 'must be a mapping'],
])('the mistake in %j is named', async ([content, expected]) => {
  const error = await failureOf(
    resolvePreset({ compat: `${tempFolder({ 'mine.yaml': content! })}/mine.yaml` }, 'strict'),
  );
  expect([error.code, `${error.message} ${error.detail}`]).toEqual(['usage', expect.stringContaining(expected!)]);
});

test('pgkit presets prints the table', async () => {
  const { stdout } = await pgkit(['presets', '--reject', 'owner']);
  expect(stdout).toMatch(/^feature +strict +permissive +pg-dump +supabase +portable +yours/);
  expect(stdout).toMatch(/^owner +run +repair +repair +repair +run +reject/m);
});

test.for([
  ['GRANT SELECT ON t TO PUBLIC', 'grant'],
  ['ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC', 'revoke'],
  ['/* c */ create policy p on t using (true)', 'policy'],
  ["DO $$ BEGIN EXECUTE 'CREATE POLICY p ON t USING (true)'; END $$", 'policy'],
  ['ALTER TABLE t ADD b int, FORCE ROW LEVEL SECURITY', 'rls'],
  ['DO $$ BEGIN IF false THEN CREATE EXTENSION citext; END IF; END $$', 'extension'],
])('portable rejects %s', async ([statement, feature]) => {
  const db = await newDatabase('CREATE TABLE t (a int)');
  const error = await db.importFailure(`\n${statement}`, { compat: 'portable' });
  expect([error.server?.code, error.location?.line, error.message, error.hint]).toEqual([
    '0A000',
    2,
    expect.stringContaining(`"${feature}"`),
    expect.stringContaining(`--silently-accept ${feature}`),
  ]);
});

test('a keyword in a string, a comment or a name matches nothing', async () => {
  const db = await newDatabase();
  const { adaptations } = await db.import(
    `CREATE TABLE policy ("grant" text DEFAULT 'GRANT ALL ON t TO x', owner text, tablespace text,
       extension text, oids int); -- CREATE EXTENSION x
     ALTER TABLE policy RENAME owner TO boss; CREATE INDEX tablespace ON policy (tablespace);
     ALTER TABLE policy ALTER tablespace TYPE varchar;
     COMMENT ON TABLE policy IS 'ENABLE ROW LEVEL SECURITY auth.uid()';
     DO $$ BEGIN PERFORM 'GRANT x TO y'; /* REVOKE */ END $$;`,
    { reject: FEATURE_NAMES },
  );
  expect(adaptations).toEqual([]);
});

test('skip leaves out a statement, or just its clause', async () => {
  const db = await newDatabase();
  const role = uniqueName('role');
  const { adaptations } = await db.import(
    `CREATE TABLE t (a int); GRANT ALL ON t TO ${role}; CREATE POLICY p ON t TO ${role} USING (true);
     CREATE SCHEMA AUTHORIZATION ${role};
     ALTER TABLE t ENABLE ROW LEVEL SECURITY, ADD b int, OWNER TO ${role};
     DO $$ BEGIN GRANT ALL ON t TO ${role}; INSERT INTO t VALUES (1, 2); END $$;`,
    { compat: 'strict', silentlyAccept: ['grant,policy,rls,owner'] },
  );
  expect(adaptations.map(({ feature, action }) => `${feature} ${action}`)).toEqual(
    ['grant', 'policy', 'owner', 'rls', 'owner', 'grant'].map((feature) => `${feature} skipped`),
  );
  expect(
    await db.rows(
      `SELECT b, relrowsecurity, relacl, to_regrole('${role}'), to_regnamespace('${role}')
       FROM t, pg_class WHERE relname = 't'`,
    ),
  ).toEqual([['2', 'f', null, null, role]]);
});

test.for(BUILT_IN_PRESETS)('a real mistake fails under %s', async (compat) => {
  const db = await newDatabase('CREATE TABLE t (a int)');
  for (const mistake of [
    'GRANT SELECT ON nope TO someone',
    'GRANT SELEC t TO',
    'CREATE POLICY p ON t TO someone USING (nope)',
    'ALTER TABLE nope OWNER TO someone',
    'SET statment_timeout = 0',
    "INSERT INTO t VALUES ('x')",
    'SELECT auth.nope()',
    'CREATE SCHEMA s; CREATE SCHEMA s',
    'DROP EXTENSION nope',
    'CREATE EXTENSION pgcrytpo',
  ]) {
    expect((await db.importFailure(mistake, { compat })).code, mistake).toBe('sql');
  }
});

test('the summary groups adaptations, and the report gives each with its line', async () => {
  const db = await newDatabase();
  const [a, b] = [uniqueName('a'), uniqueName('b')];
  const cwd = tempFolder({
    'in.sql':
      `CREATE TABLE t ();\nGRANT ALL ON t TO ${a}, ${b};\n` +
      'BEGIN; CREATE EXTENSION gone; ROLLBACK;\nCREATE EXTENSION vector;',
  });
  const { stdout, stderr } = await pgkit(['import', 'in.sql', '--report', 'out.json', ...db.flags], { cwd });
  expect([stdout, stderr]).toEqual([
    expect.stringContaining(`Adapted:\n  created 2 roles: ${a}, ${b}\n  vector: stand-in (searches are exact`),
    '',
  ]);
  expect(JSON.parse(fs.readFileSync(`${cwd}/out.json`, 'utf8'))).toEqual([
    { feature: 'role', action: 'supplied', kind: 'role', name: a, file: 'in.sql', line: 2 },
    { feature: 'role', action: 'supplied', kind: 'role', name: b, file: 'in.sql', line: 2 },
    {
      feature: 'extension',
      action: 'supplied',
      kind: 'extension',
      name: 'vector',
      detail: 'stand-in',
      file: 'in.sql',
      line: 4,
    },
  ]);
  expect((await pgkit(['import', 'in.sql', '--report', 'in.sql', ...db.flags], { cwd })).stderr).toContain(
    'also an input',
  );
});
