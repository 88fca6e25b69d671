import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { pgkit } from '../support/processes.js';
import { askOnce, newProject } from '../support/project.js';
import { need, root, tool } from '../support/requirements.js';

const urlIn = (text: string) => /^DATABASE_URL=(\S+)/m.exec(text)![1]!;

test('init gives an app a URL that works, also after the data folder has been deleted', async () => {
  const project = newProject({
    'old.sql': 'SET default_with_oids = true; CREATE TABLE t (); ALTER TABLE t OWNER TO ann;',
  });
  await project.ok('init');
  const url = urlIn(project.read('.env'));
  expect(parse(project.read('pgkit.yaml'))).toEqual({
    root: true,
    serve: { port: Number(new URL(url).port), compat: 'permissive' },
    run: { compat: 'permissive' },
  });
  expect(project.read('pgkit.yaml')).not.toContain(new URL(url).password);
  expect(fs.statSync(path.join(project.cwd, '.env')).mode & 0o077).toBe(0);
  await project.ok('start');
  await askOnce(url, 'CREATE EXTENSION vector');
  // Only the preset pg-dump repairs that setting.
  await project.ok('import', 'old.sql');

  await project.ok('stop');
  fs.rmSync(path.join(project.cwd, '.pgkit'), { recursive: true });
  await project.ok('start');
  expect(await askOnce(url, "SELECT to_regclass('t')")).toEqual([null]);
});

test('init only adds to files, and adds nothing the second time', async () => {
  const files = {
    '.env': 'A=1\r\n# DATABASE_URL=old\r\nB="two"',
    '.gitignore': 'dist',
    'pgkit.yaml': 'database: shop # ours\nserve:\n  auth: md5',
  };
  const project = newProject(files);
  await project.ok('init');
  const written = Object.keys(files).map(project.read);
  for (const [index, text] of Object.values(files).entries()) expect(written[index]!.startsWith(text)).toBe(true);
  expect(written[0]).toMatch(/"two"\r\nDATABASE_URL=postgresql:\S+\/shop\r\n$/);
  expect(written[1]).toBe('dist\n.env\n');
  expect(parse(written[2]!)).toEqual({
    database: 'shop',
    serve: { auth: 'md5' },
    root: true,
    port: Number(new URL(urlIn(written[0]!)).port),
  });
  await project.ok('init');
  expect(Object.keys(files).map(project.read)).toEqual(written);
});

test("init leaves another DATABASE_URL and a file in braces alone, and runs the ORM's command under run", async () => {
  const files = {
    '.env': 'export DATABASE_URL="postgresql://elsewhere/x"\n',
    'pgkit.yaml': '{ database: shop }',
    'package.json': '{"devDependencies":{"prisma":"6"}}',
  };
  const project = newProject(files);
  expect(await project.ok('init')).toMatch(/Add these yourself.*left as it is.*pgkit run -- npx prisma migrate dev/s);
  expect(Object.keys(files).map(project.read)).toEqual(Object.values(files));
});

test.for([
  ['nothing', {}, '.env'],
  ['a tracked .env', { '.env': 'A=1\n' }, '.env.local'],
  ['a .gitignore that takes .env back', { '.gitignore': '.env\n!.env\n' }, '.env'],
  ['a Python environment called .env', { '.env/pyvenv.cfg': '' }, '.env.local'],
  ['both files tracked', { '.env': '', '.env.local': '' }, undefined],
] as const)('git never gets the password, in a repository with %s', async ([, files, holder], context) => {
  need(context, tool('git'));
  const project = newProject({ README: '' });
  await project.git('init', '-q');
  for (const [file, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(project.cwd, file)), { recursive: true });
    project.write(file, text);
  }
  await project.git('add', '.');
  await project.ok('init');
  const url = await project.url();
  if (holder) expect(urlIn(project.read(holder))).toBe(url);
  await project.git('add', '.');
  const staged = await project.git('diff', '--cached');
  expect([staged.includes('root: true'), staged.includes(new URL(url).password)]).toEqual([true, false]);
});

test.for([
  [{ 'package.json': '{"dependencies":{"drizzle-orm":"1"}}' }, 'permissive', '\n  npx drizzle-kit migrate'],
  [
    { 'package.json': '{"dependencies":{"knex":"3","@mikro-orm/core":"6"}}' },
    'permissive',
    'pgkit run -- npx mikro-orm',
  ],
  [{ 'prisma/schema.prisma': '', 'prisma.config.ts': '' }, 'permissive', 'pgkit run -- npx prisma'],
  [{ 'supabase/config.toml': '', 'supabase/migrations/1_a.sql': '' }, 'supabase', 'pgkit import . '],
  [{ 'package.json': 'broken', 'manage.py': '' }, 'permissive', 'pgkit run -- python manage.py migrate'],
] as const)('init finds the preset and the next command for %j', async ([files, compat, command]) => {
  const project = newProject(files);
  expect(await project.ok('init')).toContain(command);
  expect(parse(project.read('pgkit.yaml')).serve.compat).toBe(compat);
});

test('a root is found from below; without one, a new data folder below another is announced', async () => {
  const project = newProject({ 'pgkit.yaml': 'database: [broken', 'a/b/keep': '', 'c/keep': '' });
  const below = (folder: string, ...args: string[]) => pgkit(args, { cwd: path.join(project.cwd, folder) });
  await project.ok('query', '--config', '/dev/null', 'CREATE TABLE above ()');
  const apart = await below('c', 'query', 'TABLE above');
  expect(apart.stderr).toMatch(/new data folder here, although there is one in \.\.\/\.pgkit.*"above" does not exist/s);
  expect((await below('c', 'query', 'SELECT')).stderr).toBe('');

  project.write('pgkit.yaml', 'root: true\nquery: { format: json }');
  project.write('a/pgkit.yaml', 'database: not_a_root');
  expect(await below('a/b', 'query', 'TABLE above')).toMatchObject({ status: 0, stdout: '[]\n', stderr: '' });
  expect(fs.readdirSync(path.join(project.cwd, 'a/b'))).toEqual(['keep']);
});

test("another user's pgkit.yaml in a folder above is passed over", async (context) => {
  need(context, root);
  const project = newProject({ 'pgkit.yaml': 'root: true\nnonsense: 1', 'mine/keep': '' });
  const status = () => pgkit(['status'], { cwd: path.join(project.cwd, 'mine') });
  expect((await status()).stderr).toContain('nonsense in ../pgkit.yaml is not a setting');
  fs.chownSync(path.join(project.cwd, 'pgkit.yaml'), 65534, 65534);
  expect((await status()).status).toBe(0);
});

test('init says what it leaves alone, and keeps out of git the file that the user is to fill', async () => {
  const project = newProject({
    '.env': 'DATABASE_URL=\n',
    'package.json': '{"dependencies":{"drizzle-orm":"1"}}',
    'drizzle.config.ts': 'export default { dbCredentials: { url: process.env.POSTGRES_URL } };',
  });
  expect(await project.ok('init', '--port', '20001')).toMatch(/an empty DATABASE_URL.*once POSTGRES_URL has/s);
  expect(project.read('.gitignore')).toBe('.env\n');
  expect(await project.ok('init', '--port', '20002')).toContain('keeps its port, 20001');

  const wide = Buffer.from('\ufeffA=1\r\n', 'utf16le');
  fs.writeFileSync(path.join(project.cwd, '.env'), wide);
  expect(await project.ok('init')).toContain('UTF-16');
  expect(fs.readFileSync(path.join(project.cwd, '.env'))).toEqual(wide);
});
