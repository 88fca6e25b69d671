import { expect, onTestFinished, type TestContext } from 'vitest';
import { launchPgBouncer } from '../support/pgbouncer.js';
import { debianPackage, need } from '../support/requirements.js';
import { JDBC_JAR, perl, php, python, ruby } from './commands.js';
import type { Command } from './project.js';
import { checkClients, type Client } from './shared-check.js';

const packages =
  (...names: string[]) =>
  (context: TestContext) =>
    need(context, ...names.map(debianPackage));
const java = (task: string): Command => ['java', '-XX:TieredStopAtLevel=1', '-cp', `${JDBC_JAR}:.`, 'Notes', task];
const scripts = { migrate: [python('migrate.py')], app: [python('app.py')] };

checkClients([
  { ...scripts, name: 'psycopg2', need: packages('python3-psycopg2'), folders: ['plain-sql', 'psycopg2'] },
  { ...scripts, name: 'psycopg 3', need: packages('python3-psycopg'), folders: ['plain-sql', 'psycopg3'] },
  { ...scripts, name: 'asyncpg', need: packages('python3-asyncpg'), folders: ['plain-sql', 'asyncpg'] },
  {
    ...scripts,
    name: 'SQLAlchemy with Alembic',
    need: packages('python3-alembic', 'python3-psycopg2'),
    folders: ['alembic'],
    migrate: [python('-m', 'alembic', 'upgrade', 'head')],
    isInSync: async (project) => (await project.run(python('compare.py'))) === '[]\n',
  },
  {
    ...scripts,
    name: 'Django',
    need: packages('python3-django', 'python3-psycopg2'),
    folders: ['django'],
    migrate: [python('manage.py', 'migrate')],
    upToDate: /No migrations to apply/,
    async more(project, { db, database }) {
      expect(await project.run(python('manage.py', 'makemigrations', '--check'))).toContain('No changes detected');
      expect(await project.run(python('manage.py', 'test', '--noinput'))).toMatch(/Ran 1 test .*\n\nOK/);
      expect(await db.rows(`SELECT FROM pg_database WHERE datname = 'test_${database}'`)).toEqual([]);
    },
    async isInSync(project) {
      const models = (await project.run(python('manage.py', 'inspectdb'))).split(/^class /m).slice(1);
      const own = models.filter((model) => !/^(?:Auth|Django)/.test(model)).join('');
      return own.match(/^\w+(?=\()|\w+(?= = models\.)/gm)?.join() === 'Note,id,body,embedding';
    },
  },
  {
    name: 'ActiveRecord',
    need: packages('ruby-activerecord', 'ruby-pg'),
    folders: ['active-record'],
    migrate: [ruby('migrate.rb')],
    upToDate: /^$/,
    app: [ruby('app.rb')],
    async more(project, { db }) {
      await db.rows('DROP EXTENSION vector CASCADE');
      await project.run(ruby('-r', './database', 'db/schema.rb'));
    },
    isInSync: async (project) => (await project.run(ruby('dump_schema.rb'))).endsWith(project.read('db/schema.rb')),
  },
  {
    name: 'JDBC',
    need: packages('libpostgresql-jdbc-java', 'default-jdk-headless'),
    folders: ['plain-sql', 'jdbc'],
    build: ['javac', '-J-XX:TieredStopAtLevel=1', 'Notes.java'],
    migrate: [java('migrate')],
    app: [java('use')],
    isInSync: async (project) =>
      (await project.run(java('describe'))).endsWith('history,note\nint4,text,vector\nid\nnote_pkey,note_embedding\n'),
  },
  {
    name: 'lib/pq',
    need: packages('golang-go', 'golang-github-lib-pq-dev'),
    folders: ['plain-sql', 'lib-pq'],
    build: ['/usr/bin/go', 'build', '-o', 'notes', 'main.go'],
    migrate: [['./notes', 'migrate']],
    app: [['./notes', 'use']],
  },
  {
    name: 'PDO',
    need: packages('php-cli', 'php-pgsql'),
    folders: ['plain-sql', 'pdo'],
    migrate: [php('migrate.php')],
    app: [php('app.php')],
  },
  {
    name: 'DBI',
    need: packages('libdbd-pg-perl'),
    folders: ['plain-sql', 'dbi'],
    migrate: [perl('migrate.pl')],
    app: [perl('app.pl')],
    isInSync: async (project) => (await project.run(perl('describe.pl'))) === 'history,note\nid,body,embedding\nid\n',
  },
  ...(['session', 'transaction'] as const).map((mode): Client => ({
    ...scripts,
    name: `PgBouncer in ${mode} mode`,
    need: packages('pgbouncer', 'python3-psycopg2'),
    folders: ['plain-sql', 'psycopg2'],
    async proxy(url) {
      const bouncer = await launchPgBouncer(url, mode);
      onTestFinished(bouncer.stop);
      return bouncer.url;
    },
  })),
]);
