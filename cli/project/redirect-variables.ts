import fs from 'node:fs';
import { parseEnv } from 'node:util';

/** Where ORMs and frameworks look. They let a variable that is already set win. */
const ENV_FILES = ['prisma/.env', '.env', '.env.development', '.env.local', '.env.development.local'];

/** With the prefixes of JDBC, R2DBC and Sqitch, and SQLAlchemy's driver. */
const URL_PARTS = /^((?:jdbc:|r2dbc:|db:)?(?:postgres|postgresql|postgis|pg)(?:\+\w+)?):\/\/([^?]*)(?:\?(.*))?$/s;
/** The parameters that say what to work on. All others are about how to reach the real server. */
const KEPT_PARAMETERS = ['schema', 'currentSchema', 'search_path', 'options', 'x-migrations-table'];
/** Laravel, Docker's image and many settings files take the parts one by one. */
const PREFIXES = ['DB_', 'DATABASE_', 'POSTGRES_', 'POSTGRESQL_', 'PG_'];

function partsOf(value = ''): { scheme: string; database: string; parameters: URLSearchParams } | undefined {
  const [, scheme, place = '', query] = URL_PARTS.exec(value) ?? [];
  const database = place.slice(place.lastIndexOf('@') + 1).split('/')[1] ?? '';
  return scheme === undefined ? undefined : { scheme, database, parameters: new URLSearchParams(query) };
}

/**
 * New values for the variables, here or in the project's files, that could lead a command to a real database. Prisma
 * migrates through DIRECT_URL, for one. `original` is the URL that the branch was copied from.
 */
export function redirectedVariables(branchUrl: string, original: string | undefined): NodeJS.ProcessEnv {
  const variables: NodeJS.ProcessEnv = Object.assign(
    {},
    ...ENV_FILES.map(variablesIn),
    process.env,
  ) as NodeJS.ProcessEnv;
  const { hostname, host, port, username, password, pathname } = new URL(branchUrl);
  const mainNames = [original, variables.DATABASE_URL].flatMap((url) => partsOf(url)?.database ?? []);
  const changed: NodeJS.ProcessEnv = {};
  const urls = {
    ...variables,
    DATABASE_URL: [original, variables.DATABASE_URL, branchUrl].find((url) => partsOf(url)),
  };
  for (const [name, value] of Object.entries(urls)) {
    const parts = partsOf(value);
    // A shadow database is the tool's own to empty, and the branch has none.
    if (!parts || name.includes('SHADOW') || name.startsWith('PGKIT_')) continue;
    const kept = [...parts.parameters].filter(([key]) => KEPT_PARAMETERS.includes(key));
    const isJdbc = parts.scheme.startsWith('jdbc:');
    const login = isJdbc ? Object.entries({ user: username, password: decodeURIComponent(password) }) : [];
    const query = [...kept, ...login].map((pair) => pair.map(encodeURIComponent).join('=')).join('&');
    // Another database keeps its name, under which the branch has nothing.
    const isOther = mainNames.length > 0 && parts.database !== '' && !mainNames.includes(parts.database);
    const place = `${isJdbc ? '' : `${username}:${password}@`}${host}${isOther ? `/${parts.database}` : pathname}`;
    changed[name] = `${parts.scheme}://${place}${query && `?${query}`}`;
  }
  const [database, secret] = [pathname.slice(1), password].map(decodeURIComponent);
  const parts = { HOST: hostname, PORT: port, USER: username, USERNAME: username, PASSWORD: secret, PASS: secret };
  for (const prefix of PREFIXES.filter((each) => `${each}HOST` in variables))
    for (const [part, value] of Object.entries({ ...parts, NAME: database, DATABASE: database, DB: database }))
      changed[prefix + part] = value;
  return changed;
}

function variablesIn(file: string): object {
  try {
    return parseEnv(fs.readFileSync(file, 'utf8'));
  } catch {
    return {};
  }
}
