import { FileMigrationProvider, Migrator } from 'kysely';
import fs from 'node:fs/promises';
import path from 'node:path';
import { db } from './database.mjs';

const provider = new FileMigrationProvider({ fs, path, migrationFolder: path.resolve('migrations') });
const { error, results } = await new Migrator({ db, provider }).migrateToLatest();
await db.destroy();
if (error) throw error;
console.log(`${results.length} applied`);
