import fs from 'node:fs';
import path from 'node:path';
import { HISTORY, MIGRATIONS, REHEARSAL, SUPPORT } from '../engine/own-schemas.js';
import { packageRoot } from '../package-root.js';

/** The word is also pgkit's name in prose, so only these are its schema: pgkit.name, SCHEMA pgkit and 'pgkit'. */
const SUPPORT_SCHEMA = /\bpgkit(?=\.[a-z_%"'])|(?<=\bSCHEMA )pgkit\b|(?<=')pgkit(?=')/g;

const placeOf = (name: string): string => path.join(packageRoot, 'templates', name);

export function hasTemplate(name: string): boolean {
  return fs.existsSync(`${placeOf(name)}.sql`) || fs.existsSync(placeOf(name));
}

/**
 * The SQL of a file under templates/. A long one is a folder, whose files are joined in the order of their names.
 * Templates have short names for pgkit's own schemas, such as pgkit and pg_kit_history, and get the real ones here.
 */
export function template(name: string): string {
  return read(placeOf(name))
    .replace(SUPPORT_SCHEMA, SUPPORT.name)
    .replace(/\bpg_kit_history\b/g, HISTORY.name)
    .replace(/\bpgkit_migrations_schema\b/g, MIGRATIONS.name)
    .replace(/\bpgkit_rehearsal_schema\b/g, REHEARSAL);
}

function read(place: string): string {
  if (fs.existsSync(`${place}.sql`)) return fs.readFileSync(`${place}.sql`, 'utf8');
  const parts = fs
    .readdirSync(place)
    .filter((file) => file.endsWith('.sql'))
    .sort();
  return parts.map((file) => fs.readFileSync(path.join(place, file), 'utf8')).join('\n');
}
