import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test, type TestContext } from 'vitest';
import { importDump } from '../../lib/index.js';
import { committed, projectOf, SQITCH, type Files } from '../support/migration-projects.js';
import { succeed } from '../support/processes.js';
import { clients, CLIENTS, dbmate, debianPackage, need, needPrisma, needPrisma7 } from '../support/requirements.js';
import { folderWithPackages } from './project.js';
import { pgkitServe } from './serve-command.js';

interface Project {
  cwd: string;
  url: string;
}

interface RealTool {
  name: string;
  /** Its migrations leave the rows 1 and 2 in the table t, and would fail or add more if run again. */
  files: Files;
  /** It takes its packages from `newer`. */
  isNewer?: boolean;
  need?(context: TestContext): void;
  migrate(project: Project): Promise<unknown>;
  /** What has to be the same, whoever has applied the migrations. */
  history: string;
}

const [FIRST, SECOND] = ['CREATE TABLE t (a int);\nINSERT INTO t VALUES (1);', 'INSERT INTO t VALUES (2);'];
const MODULES = path.join(CLIENTS, 'node_modules');
const SUPABASE = path.join(MODULES, '@supabase/cli-linux-x64/bin/supabase');
const ROWS = "SELECT string_agg(a::text, ' ' ORDER BY a) FROM t";

const execute = ({ cwd, url }: Project, program: string, ...args: string[]): Promise<string> =>
  succeed(program, args, { cwd, env: { DATABASE_URL: url, CHECKPOINT_DISABLE: '1', PATH: process.env.PATH } });
/** A library starts sooner than its command line. */
const evaluate = (project: Project, code: string): Promise<string> =>
  execute(
    project,
    process.execPath,
    '--input-type=module',
    '-e',
    `const url = process.env.DATABASE_URL; ${code}; process.exit()`,
  );
const drizzle = (project: Project) =>
  evaluate(
    project,
    `import { drizzle } from 'drizzle-orm/node-postgres'; import { migrate } from 'drizzle-orm/node-postgres/migrator';
     await migrate(drizzle(url), { migrationsFolder: 'migrations' })`,
  );
const sqitch = (project: Project, ...args: string[]): Promise<string> =>
  succeed('sqitch', [...args, '--target', project.url.replace(/^\w+:/, 'db:pg:')], {
    cwd: project.cwd,
    env: { PATH: process.env.PATH, HOME: project.cwd, SQITCH_FULLNAME: 'Ada', SQITCH_EMAIL: 'ada@example.com' },
  });

const supabase = ({ cwd, url }: Project): Promise<string> =>
  succeed(SUPABASE, ['db', 'push', '--include-seed', '--yes', `--remote=${url}`], {
    cwd,
    env: { HOME: cwd, DO_NOT_TRACK: '1', SUPABASE_TELEMETRY_DISABLED: '1', SUPABASE_NO_UPDATE_NOTIFIER: '1' },
  });

/** It adds the row `a` if the statements before it were in a transaction, or else the row `b`. */
const byTransaction = (a: number, b: number): string => `CREATE TEMP TABLE x ON COMMIT DROP AS SELECT;
  INSERT INTO t SELECT CASE WHEN to_regclass('x') IS NULL THEN ${b} ELSE ${a} END; DELETE FROM t WHERE a = 0;`;

const PRISMA: Files = {
  'migrations/1_a/migration.sql': FIRST,
  'migrations/2_b/migration.sql': SECOND,
  'migrations/migration_lock.toml': 'provider = "postgresql"\n',
  'schema.prisma':
    'datasource db {\n provider = "postgresql"\n url = env("DATABASE_URL")\n}\nmodel t {\n a Int?\n @@ignore\n}\n',
};

const TOOLS: RealTool[] = [
  {
    name: 'Prisma 7',
    files: {
      ...PRISMA,
      'schema.prisma': 'datasource db {\n provider = "postgresql"\n}\n',
      'prisma.config.mjs': 'export default { datasource: { url: process.env.DATABASE_URL } };',
    },
    isNewer: true,
    need: needPrisma7,
    migrate: (project) => execute(project, 'node_modules/.bin/prisma', 'migrate', 'deploy'),
    history: 'SELECT migration_name, checksum, applied_steps_count, finished_at IS NULL FROM _prisma_migrations',
  },
  {
    name: 'Drizzle 0',
    files: {
      'migrations/z.sql': FIRST.replace(';', '\n--> statement-breakpoint'),
      'migrations/a.sql': SECOND,
      'migrations/meta/_journal.json': JSON.stringify({
        entries: ['z', 'a'].map((tag, idx) => ({ idx, version: '7', when: 1000 + idx, tag, breakpoints: true })),
      }),
    },
    migrate: drizzle,
    history: 'TABLE drizzle.__drizzle_migrations',
  },
  {
    name: 'Drizzle 1',
    files: {
      'migrations/20250101000000_z/migration.sql': FIRST,
      'migrations/20250101000000_z/snapshot.json': '{}',
      'migrations/20250228235959_a/migration.sql': SECOND,
    },
    isNewer: true,
    migrate: drizzle,
    history: 'SELECT id, hash, created_at, name FROM drizzle.__drizzle_migrations',
  },
  {
    name: 'dbmate',
    files: {
      'migrations/01_a.sql': `-- migrate:up\n${FIRST}\n-- migrate:down\nDROP TABLE t;`,
      'migrations/02_b.sql': `-- migrate:up transaction:false\n${SECOND}\n-- migrate:down\n`,
    },
    need: (context) => need(context, dbmate),
    migrate: (project) =>
      execute(project, `${MODULES}/@dbmate/linux-x64/bin/dbmate`, '-d', 'migrations', '--no-dump-schema', 'migrate'),
    history: 'TABLE schema_migrations',
  },
  {
    name: 'graphile-migrate',
    files: committed(`${FIRST}\nGRANT SELECT ON t TO :DATABASE_OWNER;`, `--! no-transaction\n${SECOND}`),
    migrate: (project) =>
      evaluate(project, "import { migrate } from 'graphile-migrate'; await migrate({ connectionString: url })"),
    history: 'SELECT hash, previous_hash, filename FROM graphile_migrate.migrations',
  },
  {
    name: 'node-pg-migrate',
    files: {
      'migrations/20200101000000000_a.sql': `-- Up Migration\n${FIRST}\n-- Down Migration\nDROP TABLE t;`,
      'migrations/1700000000000_b.sql': SECOND,
    },
    migrate: (project) =>
      evaluate(
        project,
        `import { runner } from 'node-pg-migrate';
         await runner({ databaseUrl: url, dir: 'migrations', migrationsTable: 'pgmigrations', direction: 'up' })`,
      ),
    history: 'SELECT id, name FROM pgmigrations',
  },
  {
    name: 'Sqitch',
    files: SQITCH,
    need: (context) => need(context, debianPackage('sqitch'), debianPackage('libdbd-pg-perl')),
    migrate: (project) => sqitch(project, 'deploy'),
    history: `SELECT to_jsonb(r) - '{committed_at,committer_name,committer_email}'::text[] FROM sqitch.changes r
      UNION ALL SELECT to_jsonb(r) - '{committed_at,committer_name,committer_email}'::text[] FROM sqitch.tags r
      UNION ALL SELECT to_jsonb(r) - '{committed_at,committer_name,committer_email}'::text[] FROM sqitch.events r
      UNION ALL SELECT to_jsonb(r) FROM sqitch.dependencies r
      UNION ALL SELECT jsonb_build_array(project, uri, version) FROM sqitch.projects, sqitch.releases`,
  },
  {
    name: 'Supabase',
    files: {
      'supabase/migrations/20200101000000_init.sql': 'SELECT 1/0;',
      'supabase/migrations/20240101000000_a.sql': FIRST,
      'supabase/migrations/20240102000000_b.sql': `-- pg-delta: transaction=false\r\n${byTransaction(9, 0)}`,
      'supabase/migrations/20240103000000_.sql': `-- late\n-- pg-delta: transaction=false\n${byTransaction(0, 8)}`,
      'supabase/config.toml': "[db.seed]\nsql_paths = ['./seeds', '[a-c]?.sql', '../data/**/*.sql']\n",
      'supabase/seeds/deep/two.sql': SECOND,
      'supabase/b1.sql': '',
      'supabase/d1.sql': 'SELECT 1/0;',
      'data/one/a.sql': 'SELECT 1;',
      'data/one/two/a.sql': 'SELECT 1/0;',
    },
    need: (context) =>
      need(context, { name: "Supabase's binary for Linux on x64", met: () => fs.existsSync(SUPABASE) }),
    migrate: supabase,
    history: `SELECT version, name FROM supabase_migrations.schema_migrations
      UNION ALL SELECT path, hash FROM supabase_migrations.seed_files`,
  },
];

async function projectWith(files: Files, { isNewer = false } = {}) {
  const { db, url } = await pgkitServe();
  const cwd = projectOf(files, folderWithPackages(isNewer));
  const apply = async (): Promise<string[]> => (await importDump(cwd, db.target)).migrations;
  return { db, cwd, url: `${url}?sslmode=disable`, apply };
}

test.for(TOOLS)(
  '$name and pgkit write the same history, and each finds nothing after the other',
  async (tool, context) => {
    need(context, clients);
    tool.need?.(context);
    const [ours, theirs] = [await projectWith(tool.files, tool), await projectWith(tool.files, tool)];
    const stateOf = async ({ db }: typeof ours) => [await db.value(ROWS), await db.rows(`${tool.history} ORDER BY 1`)];
    await Promise.all([ours.apply(), tool.migrate(theirs)]);
    const expected = await stateOf(theirs);
    expect([expected[0], await stateOf(ours)]).toEqual(['1 2', expected]);
    const [applied] = await Promise.all([theirs.apply(), tool.migrate(ours)]);
    expect([applied, await stateOf(ours), await stateOf(theirs)]).toEqual([[], expected, expected]);
  },
);

describe('after pgkit', () => {
  test("Prisma 6's command line finds nothing pending, and no file changed", async (context) => {
    needPrisma(context);
    const project = await projectWith(PRISMA);
    await project.apply();
    const output = await execute(project, `${MODULES}/.bin/prisma`, 'migrate', 'dev', '--skip-generate');
    expect(output).toMatch(/Already in sync/);
  });

  test('Sqitch reverts to a tag, and pgkit deploys the rest again', async (context) => {
    need(context, clients, debianPackage('sqitch'), debianPackage('libdbd-pg-perl'));
    const project = await projectWith(SQITCH);
    await project.apply();
    await sqitch(project, 'revert', '-y', '--to', '@v1');
    expect(await project.db.value(ROWS)).toBe('1');
    expect([await project.apply(), await project.db.value(ROWS)]).toEqual([['db/deploy/fill.sql'], '1 2']);
  });
});
