import { DataSource, EntitySchema } from 'typeorm';

const note = new EntitySchema({
  name: 'note',
  columns: {
    id: { type: 'integer', primary: true },
    body: { type: 'text' },
    embedding: { type: 'vector', length: 3, nullable: true },
  },
});

export default new DataSource({
  type: 'postgres',
  url: process.env.DATABASE_URL,
  entities: [note],
  migrations: ['migrations/*.mjs'],
});
