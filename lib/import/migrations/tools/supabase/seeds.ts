import fs from 'node:fs';
import path from 'node:path';
import { Folder } from '../../folder.js';
import type { SeedHistory } from '../../migration.js';
import { toml } from '../../parsers.js';
import { matchingPaths } from './patterns.js';

const TABLE = 'supabase_migrations.seed_files';

interface Configuration {
  db?: { seed?: { enabled?: boolean; sql_paths?: string[] } };
}

/** `project` is the folder `supabase`. A folder among the paths stands for the SQL files in it, at any depth. */
export function seedsOf(project: string): string[] {
  const file = path.join(project, 'config.toml');
  const { db }: Configuration = fs.existsSync(file) ? toml().parse(fs.readFileSync(file, 'utf8')) : {};
  const { enabled = true, sql_paths: patterns = ['seed.sql'] } = db?.seed ?? {};
  const filesAt = (place: string): string[] => {
    if (!fs.statSync(place).isDirectory()) return [place];
    const names = new Folder(place).matching(/\.sql$/).sort();
    return names.map((name) => path.join(place, name));
  };
  return enabled ? [...new Set(patterns.flatMap((pattern) => matchingPaths(project, pattern)).flatMap(filesAt))] : [];
}

/** Without its row, `supabase db push --include-seed` would run a seed again. */
export const seedHistoryOf = (project: string): SeedHistory => ({
  async open(connection) {
    await connection.run(`CREATE TABLE IF NOT EXISTS ${TABLE} (path text PRIMARY KEY, hash text NOT NULL)`);
    const rows = await connection.rows<{ oid: number }>('SELECT $1::pg_catalog.regclass::pg_catalog.oid', [TABLE]);
    return rows.map(({ oid }) => oid);
  },
  async add(connection, file, sha256) {
    const name = path.relative(path.resolve(project, '..'), file).replaceAll(path.sep, '/');
    const insert = `INSERT INTO ${TABLE} (path, hash) VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING path`;
    return (await connection.rows(insert, [name, sha256])).length > 0;
  },
});
