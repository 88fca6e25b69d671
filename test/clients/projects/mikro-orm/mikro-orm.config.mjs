import { Migrator } from '@mikro-orm/migrations';
import { defineConfig, EntitySchema } from '@mikro-orm/postgresql';

const note = new EntitySchema({
  name: 'Note',
  properties: {
    id: { type: 'integer', primary: true, autoincrement: false },
    body: { type: 'text' },
    embedding: { type: 'string', columnType: 'vector(3)', nullable: true },
  },
});

export default defineConfig({ clientUrl: process.env.DATABASE_URL, entities: [note], extensions: [Migrator] });
