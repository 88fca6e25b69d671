import fs from 'node:fs';
import path from 'node:path';

// Each fails, or leaves a second row, if it runs twice.
const STEPS = ['CREATE TABLE step (n int);', 'INSERT INTO step VALUES (2);', 'INSERT INTO step VALUES (3);'];

/** For each tool: the name and text of migration number `n`. */
const LAYOUTS: Record<string, (n: number, sql: string) => [string, string]> = {
  plain: (n, sql) => [`${n}_step.sql`, sql],
  prisma: (n, sql) => [`2024010100000${n}_step/migration.sql`, sql],
  drizzle: (n, sql) => [`000${n}_step.sql`, sql],
  flyway: (n, sql) => [`V${n}__step.sql`, sql],
  golang: (n, sql) => [`${n}_step.up.sql`, sql],
  dbmate: (n, sql) => [`2024010100000${n}_step.sql`, `-- migrate:up\n${sql}\n-- migrate:down\n`],
  supabase: (n, sql) => [`migrations/2024010100000${n}_step.sql`, sql],
};

export const MIGRATION_TOOLS = Object.keys(LAYOUTS);

/** Writes a tool's first `count` migrations into a folder of its name. Gives that folder and the files. */
export function writeMigrations(parent: string, tool: string, count: number) {
  const folder = path.join(parent, tool);
  const write = (name: string, text: string) => {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, text);
    return file;
  };
  const files = STEPS.slice(0, count).map((sql, index) => write(...LAYOUTS[tool]!(index + 1, `${sql}\n`)));
  if (tool === 'drizzle') {
    const entries = files.map((file, idx) => ({
      idx,
      when: 1_700_000_000_000 + idx,
      tag: path.basename(file, '.sql'),
    }));
    write('meta/_journal.json', JSON.stringify({ version: '7', dialect: 'postgresql', entries }));
  }
  return { folder, files };
}
