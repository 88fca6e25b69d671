import { expect } from 'vitest';
import { clients, need } from '../support/requirements.js';
import { bin, node } from './commands.js';
import type { Client } from './shared-check.js';

/** The same for Drizzle 0 and 1. */
export const drizzlePush = {
  need: (context) => need(context, clients),
  app: [node('app.mjs')],
  migrate: [
    node('execute.mjs', 'migrations/0000_vector.sql'),
    bin('drizzle-kit', 'push'),
    node('execute.mjs', 'migrations/0002_grant.sql'),
  ],
  upToDate: /No changes detected/,
  async more(project, { db }) {
    await db.import('CREATE EXTENSION postgis; CREATE TABLE place (at geometry(point))');
    expect(await project.run(node('places.mjs'))).toBe('[{"at":{"x":1.5,"y":-2}}]\n');
  },
} satisfies Partial<Client>;
