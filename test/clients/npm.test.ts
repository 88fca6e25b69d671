import { expect } from 'vitest';
import { clients, dbmate, need, needPrisma } from '../support/requirements.js';
import { bin, DBMATE, node } from './commands.js';
import { drizzlePush } from './drizzle-push.js';
import { checkClients, expectMigrated, type Client } from './shared-check.js';

const fromNpm = {
  need: (context) => need(context, clients),
  app: [node('app.mjs')],
} satisfies Partial<Client>;

const prisma = {
  need: needPrisma,
  folders: ['prisma'],
  app: [bin('prisma', 'generate'), node('app.mjs')],
} satisfies Partial<Client>;

checkClients([
  { ...fromNpm, name: 'node-postgres', folders: ['plain-sql', 'node-postgres'], migrate: [node('migrate.mjs')] },
  { ...fromNpm, name: 'postgres.js', folders: ['plain-sql', 'postgres-js'], migrate: [node('migrate.mjs')] },
  { ...fromNpm, name: 'Kysely', folders: ['kysely'], migrate: [node('migrate.mjs')], upToDate: /^0 applied/ },
  {
    ...prisma,
    name: 'prisma migrate dev',
    migrate: [bin('prisma', 'migrate', 'dev', '--skip-generate')],
    upToDate: /Already in sync/,
    hasShadowDatabase: true,
    async more(project, server) {
      await project.run(bin('prisma', 'migrate', 'reset', '--force', '--skip-generate'));
      await expectMigrated(server, project);
      expect(await server.db.rows('TABLE note')).toEqual([]);
    },
  },
  {
    ...prisma,
    name: 'prisma migrate deploy',
    migrate: [bin('prisma', 'migrate', 'deploy')],
    upToDate: /No pending migrations/,
    async more(project) {
      const pulled = await project.run(bin('prisma', 'db', 'pull', '--print'));
      expect(pulled).toContain(project.read('prisma/schema.prisma'));
      expect(pulled.match(/^model .*/gm)).toEqual(['model note {']);
    },
    async isInSync(project) {
      const schema = 'prisma/schema.prisma';
      const diff = bin(
        'prisma',
        'migrate',
        'diff',
        '--from-schema-datasource',
        schema,
        '--to-schema-datamodel',
        schema,
      );
      return (await project.run(diff)).includes('No difference detected');
    },
  },
  {
    ...fromNpm,
    name: 'drizzle-kit migrate',
    folders: ['drizzle'],
    migrate: [bin('drizzle-kit', 'migrate')],
    migrateAloud: node('migrate.mjs'),
    async more(project) {
      expect(await project.run(bin('drizzle-kit', 'generate'))).toContain('No schema changes');
      await project.run(bin('drizzle-kit', 'pull'));
      const pulled = project.read('migrations/schema.ts');
      expect(pulled.match(/(?<=^export const )\w+/gm)).toEqual(['note']);
      for (const part of ['vector({ dimensions: 3 })', '.using("hnsw"', `to: ["${project.writer}"]`])
        expect(pulled).toContain(part);
    },
  },
  { ...drizzlePush, name: 'drizzle-kit push', folders: ['drizzle'] },
  {
    ...fromNpm,
    name: 'MikroORM',
    folders: ['mikro-orm'],
    migrate: [bin('mikro-orm', 'migration:up')],
    upToDate: /^(?![^]*Applied)/,
    isInSync: async (project) =>
      (await project.run(bin('mikro-orm', 'schema:update', '--dump'))).includes('up-to-date'),
  },
  {
    ...fromNpm,
    name: 'TypeORM',
    folders: ['typeorm'],
    migrate: [bin('typeorm', 'migration:run', '-d', 'data-source.mjs')],
    upToDate: /No migrations are pending/,
    isInSync: async (project) =>
      (await project.run(bin('typeorm', 'schema:log', '-d', 'data-source.mjs'))).includes('schema is up to date'),
    async more(project) {
      const [line] = (await project.run(node('places.mjs'))).split('\n');
      expect(JSON.parse(line!)).toEqual({
        found: {
          id: 1,
          at: { type: 'Point', coordinates: [13.405, 52.52] },
          grounds: { type: 'Polygon', coordinates: JSON.parse('[[[13,52],[14,52],[14,53],[13,52]]]') as unknown },
          sketch: { type: 'Point', coordinates: [1, 2, 3] },
        },
        near: [2],
        upQueries: [],
      });
    },
  },
  {
    ...fromNpm,
    name: 'Sequelize',
    folders: ['sequelize'],
    migrate: [bin('sequelize-cli', 'db:migrate')],
    upToDate: /No migrations were executed/,
  },
  {
    ...fromNpm,
    name: 'Knex',
    folders: ['knex'],
    migrate: [bin('knex', 'migrate:latest')],
    upToDate: /Already up to date/,
    async more(project, server) {
      await project.run(bin('knex', 'migrate:rollback'));
      expect(await server.db.rows('SELECT extname FROM pg_extension')).toEqual([['plpgsql']]);
      await project.run(bin('knex', 'migrate:latest'));
      await expectMigrated(server, project);
    },
  },
  {
    ...fromNpm,
    name: 'node-pg-migrate',
    folders: ['node-postgres', 'node-pg-migrate'],
    migrate: [bin('node-pg-migrate', 'up')],
    upToDate: /No migrations to run/,
  },
  {
    ...fromNpm,
    name: 'dbmate',
    need: (context) => need(context, clients, dbmate),
    folders: ['node-postgres', 'dbmate'],
    migrate: [[DBMATE, '--no-dump-schema', 'up']],
    upToDate: /^$/,
  },
]);
