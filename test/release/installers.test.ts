import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { packageRoot } from '../../lib/package-root.js';
import { tempFolder } from '../support/folders.js';
import { run, succeed } from '../support/processes.js';
import { CLIENTS, need, type Requirement } from '../support/requirements.js';
import { whileServing } from '../support/serve-process.js';
import { packInto } from '../support/tarball.js';
import { withSession } from './contents.js';

const client = (name: string) => path.join(CLIENTS, 'node_modules/.bin', name);
const installers: Requirement = {
  name: 'Yarn and pnpm (npm ci --prefix test/clients)',
  met: () => ['yarn', 'pnpm'].every((name) => fs.existsSync(client(name))),
};

/** The program and its arguments, given a folder for what it keeps. */
const INSTALLERS: Record<string, (store: string) => [string, ...string[]]> = {
  'npm --legacy-peer-deps': () => ['npm', 'install', '--legacy-peer-deps', '--prefer-offline', '--no-audit'],
  'Yarn 1': (store) => [client('yarn'), 'add', '--non-interactive', '--cache-folder', store],
  // At its strictest: a package sees only what it declares.
  pnpm: (store) => [
    client('pnpm'),
    'add',
    ...['hoist=false', 'auto-install-peers=false', 'strict-peer-dependencies=true'].map((each) => `--config.${each}`),
    ...['store-dir', 'cache-dir', 'state-dir'].map((each) => `--config.${each}=${store}`),
  ],
};

/** Loads each dependency, also those that only a rare path needs, and then uses the library. */
const LOAD_EVERYTHING = `
  import { createRequire } from 'node:module';
  const manifest = createRequire(import.meta.url).resolve('pgkit-toolkit/package.json');
  const require = createRequire(manifest);
  for (const name of Object.keys(require(manifest).dependencies)) if (!name.startsWith('@types/')) require(name);
  const { createTemplate } = await import('pgkit-toolkit/testing');
  const template = await createTemplate({ init: ['bookshop.sql'] });
  const { rows } = await (await template.fork()).query('SELECT title FROM book');
  await template.close();
  console.log(JSON.stringify(rows));
`;

let packed: string;
let tarball: string;
beforeAll(async () => {
  packed = fs.mkdtempSync(path.join(os.tmpdir(), 'pgkit-packed-'));
  tarball = await packInto(packed);
});
afterAll(() => fs.rmSync(packed, { recursive: true, force: true }));

/** Yarn has a registry of its own by default, and so would ignore a mirror that npm is set to. */
async function registryOfNpm(): Promise<NodeJS.ProcessEnv> {
  const registry = (await succeed('npm', ['config', 'get', 'registry'])).trim();
  return { npm_config_registry: registry, YARN_REGISTRY: registry };
}

test.for(Object.keys(INSTALLERS))(
  'installed by %s, the tarball imports a dump and takes a TLS login',
  { timeout: 600_000 },
  async (installer, context) => {
    const [program, ...args] = INSTALLERS[installer]!(tempFolder());
    if (program !== 'npm') need(context, installers);
    const cwd = tempFolder({
      'package.json': '{ "name": "app", "type": "module", "private": true }',
      'bookshop.sql': fs.readFileSync(path.join(packageRoot, 'examples/bookshop.sql')),
      'everything.js': LOAD_EVERYTHING,
    });
    const env = {
      ...(await registryOfNpm()),
      YARN_DISABLE_SELF_UPDATE_CHECK: 'true',
      npm_config_update_notifier: 'false',
    };
    await succeed(program, [...args, tarball], { cwd, env });

    // A cache of its own, or it would run the binaries that another installation has left there.
    const cache = tempFolder();
    fs.chmodSync(cache, 0o755);
    const options = { cwd, env: { PGKIT_CACHE_DIR: cache } };
    const bin = path.join(cwd, 'node_modules/.bin/pgkit');
    const pgkit = (...words: string[]) => succeed(bin, words, options);
    expect(await pgkit('import', 'bookshop.sql')).toContain('Imported 2 tables and 7 rows');

    const cli = path.join(cwd, 'node_modules/pgkit-toolkit/dist/cli/main.js');
    const titles = await whileServing(cli, ['--metrics-port', '0', '--log-format', 'json'], options, async (url) => {
      const withPassword = (await pgkit('url')).trim();
      const { password } = new URL(withPassword);
      // Pipes by name, and with --url no other file is examined before the driver is loaded.
      const piped =
        `echo 'CREATE TABLE piped ()' | "$0" import --url "$1" /dev/stdin && ` +
        `"$0" dump --url "$1" --out /dev/stdout | cat`;
      expect(await succeed('/bin/sh', ['-c', piped, bin, withPassword], options)).toContain('public.piped');
      const ssl = { ca: fs.readFileSync(path.join(cwd, '.pgkit/server/tls.crt'), 'utf8') };
      const login = { database: 'postgres', password, ssl, enableChannelBinding: true };
      return withSession(url, login, (ask) => ask('SELECT title FROM book'));
    });
    expect(titles).toContainEqual(['Kokoro']);
    expect(await pgkit('dump')).toContain('Kokoro');
    expect(await succeed(process.execPath, ['everything.js'], options)).toContain('Kokoro');
    // The optional peers do not come along.
    const { stderr } = await run(bin, ['query', '--analytics', 'FROM book'], options);
    expect(stderr).toContain('npm install @duckdb/node-api');
  },
);

const PNPM_12 = path.join(CLIENTS, 'node_modules/@pnpm/exe.linux-x64');

test(
  "the manual's line installs with pnpm 12, which fails on an undecided script",
  { timeout: 600_000 },
  async (context) => {
    need(context, {
      name: 'pnpm 12 for Linux on x64 (npm ci --prefix test/clients)',
      met: () => fs.existsSync(PNPM_12),
    });
    const [cwd, home] = [tempFolder({ 'package.json': '{ "name": "app", "private": true }' }), tempFolder()];
    fs.chmodSync(home, 0o755);
    const folders = { XDG_DATA_HOME: home, XDG_CACHE_HOME: home, XDG_STATE_HOME: home, PGKIT_CACHE_DIR: home };
    const PATH = `${PNPM_12}${path.delimiter}${process.env.PATH}`;
    const options = { cwd, env: { ...(await registryOfNpm()), ...folders, PATH, npm_config_update_notifier: 'false' } };
    const shell = (line: string) => ['-c', line.replace('TARBALL', '"$0"'), tarball];
    const query = () => succeed('node_modules/.bin/pgkit', ['query', '--format', 'csv', 'SELECT 6 * 7 AS n'], options);
    const reinstall = () => succeed('bash', shell('rm -r node_modules && pnpm install --frozen-lockfile'), options);

    // Once this exits with 0, the manual no longer needs its flag.
    const { status, stdout, stderr } = await run('bash', shell('pnpm add -D TARBALL'), options);
    expect([status, stdout + stderr]).toEqual([1, expect.stringContaining('ERR_PNPM_IGNORED_BUILDS')]);

    const [line] = /^pnpm add .*/m.exec(fs.readFileSync(path.join(packageRoot, 'docs/testing.md'), 'utf8'))!;
    await succeed('bash', shell(line), options);
    expect(await query()).toBe('n\n42\n');

    const settings = path.join(cwd, 'pnpm-workspace.yaml');
    const allowed = fs.readFileSync(settings, 'utf8');
    const { optionalDependencies } = JSON.parse(fs.readFileSync(path.join(packageRoot, 'package.json'), 'utf8'));
    expect(parse(allowed).allowBuilds).toEqual(
      Object.fromEntries(Object.keys(optionalDependencies).map((engine) => [engine, true])),
    );
    await reinstall();
    expect(await query()).toBe('n\n42\n');
    fs.writeFileSync(settings, allowed.replaceAll('true', 'false'));
    await reinstall();
    expect(await query()).toBe('n\n42\n');
  },
);
