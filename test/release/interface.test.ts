import fs from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { packageRoot } from '../../lib/package-root.js';
import { newDatabase } from '../support/database.js';
import { tempFolder } from '../support/folders.js';
import { CLI, pgkit, startPgkit, until } from '../support/processes.js';
import { whileServing } from '../support/serve-process.js';
import { declaredInterface, USERS_COMPILER_OPTIONS } from './declared-interface.js';
import { RELEASES } from './releases.js';

const pinned = (version: string, file: string) => path.join(import.meta.dirname, 'pinned', version, file);

test.for(RELEASES)('every command, flag, preset, export and error code of $version is still there', async (release) => {
  const facts = fs.readFileSync(pinned(release.version, 'interface.txt'), 'utf8').trimEnd().split('\n');
  const today = new Set(await declaredInterface());
  expect(facts.filter((fact) => !today.has(fact))).toEqual([]);
});

// A release that adds little to the types need not bring a program of its own.
test.for(RELEASES.filter(({ version }, index) => index === 0 || fs.existsSync(pinned(version, 'program.ts.txt'))))(
  'a program written for $version still compiles',
  ({ version }) => {
    const project = tempFolder({ 'program.mts': fs.readFileSync(pinned(version, 'program.ts.txt')) });
    fs.mkdirSync(path.join(project, 'node_modules'));
    fs.symlinkSync(packageRoot, path.join(project, 'node_modules/pgkit-toolkit'));
    fs.symlinkSync(path.join(packageRoot, 'node_modules/kysely'), path.join(project, 'node_modules/kysely'));
    const program = ts.createProgram([path.join(project, 'program.mts')], USERS_COMPILER_OPTIONS);
    const problems = ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost({}));
    expect(problems).toBe('');
  },
);

describe('what scripts have seen since the first release', () => {
  test('exit statuses', async () => {
    const { flags } = await newDatabase('CREATE TABLE t (n int)');
    const cwd = tempFolder({ 'bad.sql': 'SELECT 1 / 0;\n', 'bad.csv': 'n\n1\nx\n' });
    const calls: [number, string[]][] = [
      [0, ['--version']],
      [0, ['-h']],
      [0, ['query', 'SELECT', ...flags]],
      [1, ['import', 'bad.sql', ...flags]],
      [2, ['query', '--no-such-flag', 'SELECT']],
      [3, ['import', '--on-error', 'continue', 'bad.sql', ...flags]],
      [3, ['load', '--table', 't', '--rejects', 'rejects.csv', 'bad.csv', ...flags]],
      [7, ['run', ...flags, '--', process.execPath, '-e', 'process.exit(7)']],
    ];
    for (const [status, args] of calls) expect((await pgkit(args, { cwd })).status, args.join(' ')).toBe(status);
    for (const [signal, status] of [['SIGINT', 130] as const, ['SIGTERM', 143] as const]) {
      const { child, output, finished } = startPgkit(['import', '-', ...flags]);
      child.stdin!.end('\\echo under way\nSELECT pg_sleep(100);\n');
      await until('the import', () => (output.stdout + output.stderr).includes('under way'));
      child.kill(signal);
      expect((await finished).status, signal).toBe(status);
    }
  });

  test('the default folder, database and port, the settings file, and the actions of commands', async () => {
    const cwd = tempFolder({ 'pgkit.yaml': 'format: json\nquery: { format: csv }\n' });
    const output = async (...args: string[]) => {
      const { status, stdout, stderr } = await pgkit(args, { cwd });
      expect(status, stderr).toBe(0);
      return stdout;
    };
    expect(await output('query', 'SELECT current_database() AS d, user')).toBe('d,user\npostgres,postgres\n');
    expect(fs.existsSync(path.join(cwd, '.pgkit/format.json'))).toBe(true);
    expect(await output('url')).toMatch(/^postgresql:\/\/postgres:\w+@127\.0\.0\.1:5432\/postgres\n$/);
    expect(JSON.parse(await output('query', '--format', 'json', "SELECT 1 AS n, 'a' AS s"))).toEqual([
      { n: '1', s: 'a' },
    ]);
    await whileServing(CLI, [], { cwd }, async () => {
      for (const action of ['save s', 'list', 'restore s', 'delete s']) await output('snapshot', ...action.split(' '));
      for (const action of ['on', 'prune --older-than 7d', 'off']) await output('history', ...action.split(' '));
    });
  });

  test("the variables that run gives its command, and the fields of an import's report", async () => {
    const { flags, target } = await newDatabase();
    const cwd = tempFolder({ 'a.sql': 'CREATE SCHEMA public;\n' });
    const { stdout } = await pgkit(['run', ...flags, '--', process.execPath, '-p', 'JSON.stringify(process.env)']);
    const env = JSON.parse(stdout);
    const { hostname, port, username, password } = new URL(env.DATABASE_URL);
    expect(env).toMatchObject({
      ...{ PGHOST: hostname, PGPORT: port, PGUSER: username, PGPASSWORD: password, PGDATABASE: target.database },
      ...{ PGKIT_DATA_DIR: target.dataDir, PGKIT_DATABASE: target.database },
    });
    await pgkit(['import', 'a.sql', '--report', 'report.json', ...flags], { cwd });
    const [kind, name] = [expect.any(String), expect.any(String)];
    expect(JSON.parse(fs.readFileSync(path.join(cwd, 'report.json'), 'utf8'))).toMatchObject([
      { feature: 'schema', action: 'skipped', kind, name, file: 'a.sql', line: 1 },
    ]);
  });

  test('the JSON log, and the routes and names of the metrics', async () => {
    const { flags } = await newDatabase();
    const args = ['serve', '--port', '0', '--metrics-port', '0', '--log-format', 'json', ...flags];
    const { child, output, finished } = startPgkit(args);
    try {
      await until('the log', () => output.stderr.includes('\n'));
      const line = JSON.parse(output.stderr.split('\n')[0]!);
      const [string, number] = [expect.any(String), expect.any(Number)];
      expect(line).toMatchObject({
        level: 'info',
        kind: 'listening',
        time: string,
        msg: string,
        url: string,
        port: number,
      });
      const get = (route: string) => fetch(`http://127.0.0.1:${line.metricsPort}${route}`);
      expect([(await get('/health')).status, (await get('/nothing')).status]).toEqual([200, 404]);
      expect((await (await get('/metrics')).text()).split('\n')).toEqual(
        expect.arrayContaining([
          '# TYPE pgkit_connections_open gauge',
          '# TYPE pgkit_banned_addresses gauge',
          '# TYPE pgkit_query_duration_seconds histogram',
          '# TYPE pgkit_errors_total counter',
          '# TYPE pgkit_login_failures_total counter',
          '# TYPE pgkit_rate_limit_refusals_total counter',
          '# TYPE pgkit_adaptations_total counter',
          '# TYPE pgkit_templated_rows_total counter',
        ]),
      );
    } finally {
      child.kill('SIGTERM');
    }
    expect((await finished).status).toBe(0);
  });
});
