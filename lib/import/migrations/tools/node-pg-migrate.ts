import fs from 'node:fs';
import { PgkitError } from '../../../errors.js';
import type { Folder } from '../folder.js';
import { listing } from '../history.js';
import type { History } from '../migration.js';
import { naturalOrder } from '../natural-order.js';
import type { Tool } from '../tool.js';

const SQL_FILE = /^[^/]+\.sql$/i;
/** Its optional loader takes these in pairs, and gives the marks in them no meaning. */
const PAIRED = /\.(?:up|down)\.sql$/;
const UP = /^\s*--[\s-]*up\s+migration/i;
const DOWN = /^\s*--[\s-]*down\s+migration/i;
/** Milliseconds since 1970, or a date and time with milliseconds. */
const STAMPED = /^(?:\d{13}|\d{17})[-_]/;

const inNaturalOrder = naturalOrder({ ignorePunctuation: true });

const history: History = {
  table: 'pgmigrations',
  create: (table) =>
    `CREATE TABLE ${table} (id serial PRIMARY KEY, name varchar(255) NOT NULL, run_on timestamp NOT NULL)`,
  ...listing((table) => `SELECT name AS key FROM ${table}`),
  record: (connection, table, { key }) =>
    connection.rows(`INSERT INTO ${table} (name, run_on) VALUES ($1, pg_catalog.now())`, [key]),
};

/** Only a migration in code can leave the transaction. */
export const nodePgMigrate: Tool = {
  name: 'node-pg-migrate',
  recognise(folder) {
    const numbered = folder.matching(SQL_FILE).filter((name) => /^\d/.test(name) && folder.has(name));
    if (numbered.length === 0) return undefined;
    // People write "-- Up migration" under any tool, so that comment alone proves nothing.
    const marked = numbered.filter((name) => {
      const lines = PAIRED.test(name) ? [] : folder.text(name).split('\n');
      return lines.some((line) => UP.test(line)) && (STAMPED.test(name) || lines.some((line) => DOWN.test(line)));
    });
    return marked.length > 0 || isDependency(folder) ? marked : undefined;
  },
  read(folder) {
    const names = folder.matching(SQL_FILE);
    const others = names.filter((name) => name.endsWith('.down.sql'));
    const migrations = names
      .filter((name) => !others.includes(name))
      .map((name) => ({ name, number: numberOf(folder, name) }))
      .sort((left, right) => left.number - right.number || inNaturalOrder(left.name, right.name))
      .map(({ name }) =>
        folder.migration(name, name.replace(/(?:\.up)?\.sql$/i, ''), PAIRED.test(name) ? {} : { edit: upSection }),
      );
    return { history, migrations, others: others.map((name) => folder.pathOf(name)) };
  },
};

function isDependency(folder: Folder): boolean {
  const manifest = folder.nearest('package.json');
  try {
    return manifest !== undefined && /"node-pg-migrate"\s*:/.test(fs.readFileSync(manifest, 'utf8'));
  } catch {
    return false;
  }
}

function numberOf(folder: Folder, name: string): number {
  const digits = /^\d+/.exec(name)?.[0];
  if (digits === undefined)
    throw new PgkitError('input', `${folder.pathOf(name)} does not start with a number`, {
      detail: 'node-pg-migrate takes every file of the folder for a migration, and orders them by that number.',
    });
  if (digits.length !== 17) return Number(digits);
  return Date.parse(digits.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6.') + 'Z');
}

/** Only the first mark of each kind counts, and a file without one for up runs whole. */
function upSection(text: string): string {
  const lines = text.split('\n');
  const [up = -1, down = -1] = [UP, DOWN].map((mark) => lines.findIndex((line) => mark.test(line)));
  if (up < 0) return text;
  return '\n'.repeat(up) + lines.slice(up, down < up ? undefined : down).join('\n');
}
