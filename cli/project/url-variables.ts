import fs from 'node:fs';
import { parseEnv } from 'node:util';
import { isUrl } from '../../lib/input/source-url.js';

/** Where ORMs and frameworks look. They let a variable that is already set win. */
const ENV_FILES = ['.env', '.env.local', '.env.development', '.env.development.local', 'prisma/.env'];

/** The variables, here or in the project's files, that name a database. A shadow database has to stay another one. */
export function urlVariables(): string[] {
  const sources = [process.env, ...ENV_FILES.map(variablesIn)];
  const names = sources.flatMap((variables) =>
    Object.entries(variables).flatMap(([name, value = '']) => (isUrl(value) && !value.startsWith('jdbc:') ? name : [])),
  );
  return [...new Set(names)].filter((name) => !name.includes('SHADOW'));
}

function variablesIn(file: string): NodeJS.Dict<string> {
  try {
    return parseEnv(fs.readFileSync(file, 'utf8'));
  } catch {
    return {};
  }
}
