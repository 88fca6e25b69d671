import { expect } from 'vitest';
import { clients, need, needPrisma7 } from '../support/requirements.js';
import { bin, node } from './commands.js';
import { drizzlePush } from './drizzle-push.js';
import { checkClients, type Client } from './shared-check.js';

const prisma = {
  need: needPrisma7,
  folders: ['prisma', 'prisma-7'],
  isNewer: true,
  // The client is generated as TypeScript.
  app: [bin('prisma', 'generate'), node('--import', 'tsx', 'app.mjs')],
} satisfies Partial<Client>;

const drizzle = { folders: ['drizzle', 'drizzle-1'], isNewer: true } satisfies Partial<Client>;

checkClients([
  {
    ...prisma,
    name: 'Prisma 7: migrate dev',
    migrate: [bin('prisma', 'migrate', 'dev')],
    upToDate: /Already in sync/,
    hasShadowDatabase: true,
    async more(project) {
      const pulled = await project.run(bin('prisma', 'db', 'pull', '--print'));
      // The generator's options come back in another order.
      expect(pulled).toContain(project.read('prisma/schema.prisma').replace(/^[^}]*\}/, ''));
      expect(pulled.match(/^model .*/gm)).toEqual(['model note {']);
    },
    async isInSync(project) {
      const diff = bin('prisma', 'migrate', 'diff', '--from-config-datasource', '--to-schema', 'prisma/schema.prisma');
      return (await project.run(diff)).includes('No difference detected');
    },
  },
  {
    ...drizzle,
    name: 'Drizzle 1: migrate',
    need: (context) => need(context, clients),
    migrate: [bin('drizzle-kit', 'migrate')],
    app: [node('app.mjs')],
    async more(project) {
      expect(await project.run(bin('drizzle-kit', 'generate'))).toContain('No schema changes');
      await project.run(bin('drizzle-kit', 'pull'));
      const pulled = project.read('drizzle/schema.ts');
      expect(pulled.match(/(?<=^export const )\w+/gm)).toEqual(['note']);
      for (const part of ['vector({ dimensions: 3 })', '.using("hnsw"', `to: ["${project.writer}"]`])
        expect(pulled).toContain(part);
    },
  },
  { ...drizzlePush, ...drizzle, name: 'Drizzle 1: push' },
]);
