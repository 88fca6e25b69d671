import fs from 'node:fs';
import { isMapping } from '../settings/config-file.js';

export interface Tool {
  name: string;
  /** Packages and files, any of which shows that the project uses it. */
  signs: string[];
  command: string;
  /** It finds DATABASE_URL in .env by itself. The others get it from `pgkit run`. */
  readsEnvFile?: true;
}

/** The first that fits counts, so a tool comes before the one that it is built on. */
const TOOLS: Tool[] = [
  {
    name: 'Prisma',
    signs: ['prisma', '@prisma/client', 'prisma/schema.prisma'],
    command: 'npx prisma migrate dev',
    readsEnvFile: true,
  },
  { name: 'Drizzle', signs: ['drizzle-kit', 'drizzle-orm'], command: 'npx drizzle-kit migrate', readsEnvFile: true },
  { name: 'Supabase', signs: ['supabase/migrations'], command: 'pgkit import .' },
  { name: 'MikroORM', signs: ['@mikro-orm/core'], command: 'npx mikro-orm migration:up' },
  { name: 'TypeORM', signs: ['typeorm'], command: 'npx typeorm migration:run -d DATA_SOURCE_FILE' },
  { name: 'Sequelize', signs: ['sequelize'], command: 'npx sequelize-cli db:migrate' },
  { name: 'Kysely', signs: ['kysely-ctl'], command: 'npx kysely migrate:latest' },
  { name: 'Knex', signs: ['knex'], command: 'npx knex migrate:latest' },
  { name: 'node-pg-migrate', signs: ['node-pg-migrate'], command: 'npx node-pg-migrate up' },
  { name: 'graphile-migrate', signs: ['graphile-migrate'], command: 'npx graphile-migrate migrate' },
  { name: 'Django', signs: ['manage.py'], command: 'python manage.py migrate' },
  { name: 'Alembic', signs: ['alembic.ini'], command: 'alembic upgrade head' },
  { name: 'Rails', signs: ['bin/rails'], command: 'bin/rails db:migrate' },
];

export function isSupabaseProject(): boolean {
  return ['supabase/config.toml', 'supabase/migrations'].some((file) => fs.existsSync(file));
}

/** How the project in the current folder gets its tables. `isInEnvFile`: .env has this server's URL. */
export function nextCommand(isInEnvFile: boolean): { command: string; purpose: string } {
  const packages = dependencies();
  const isThere = (sign: string): boolean => packages.includes(sign) || (/^\w+[./]/.test(sign) && fs.existsSync(sign));
  const tool = TOOLS.find(({ signs }) => signs.some(isThere));
  if (!tool) return { command: 'pgkit import dump.sql', purpose: 'or a migration folder, or the URL of a database' };
  const variable = otherVariable();
  const runsAsItIs =
    tool.command.startsWith('pgkit') || (tool.readsEnvFile && isInEnvFile && !hasPrismaConfigWithoutEnv());
  return {
    command: `${runsAsItIs ? '' : 'pgkit run -- '}${tool.command}`,
    purpose: `apply the migrations of ${tool.name}${variable === undefined ? '' : `, once ${variable} has the URL`}`,
  };
}

/** With a file of this name, Prisma reads .env only if the file loads it. */
function hasPrismaConfigWithoutEnv(): boolean {
  const file = fs.readdirSync('.').find((name) => name.startsWith('prisma.config.'));
  return file !== undefined && !/dotenv|loadEnvFile/.test(fs.readFileSync(file, 'utf8'));
}

/** Many templates have their tool read a variable such as POSTGRES_URL. */
function otherVariable(): string | undefined {
  const configs = fs.readdirSync('.').filter((name) => /^(?:drizzle\.config|prisma\.config|knexfile)\./.test(name));
  const text = [...configs, 'prisma/schema.prisma']
    .filter((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFile())
    .map((file) => fs.readFileSync(file, 'utf8'))
    .join('\n');
  const names: string[] = text.match(/\b[A-Z][A-Z_]{1,40}_UR[LI]\b/g) ?? [];
  return names.includes('DATABASE_URL') ? undefined : names[0];
}

function dependencies(): string[] {
  try {
    const manifest = JSON.parse(fs.readFileSync('package.json', 'utf8')) as Record<string, unknown>;
    return [manifest.dependencies, manifest.devDependencies].filter(isMapping).flatMap((each) => Object.keys(each));
  } catch {
    return [];
  }
}
