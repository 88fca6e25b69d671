import fs from 'node:fs';
import path from 'node:path';
import { PgkitError } from '../../errors.js';
import { isSearched } from './folder.js';
import { TOOLS } from './tools.js';

const PROJECT_FILES = `.git package.json go.mod Cargo.toml pom.xml build.gradle build.gradle.kts pyproject.toml Gemfile
  composer.json mix.exs deno.json supabase prisma`.split(/\s+/);
const USUAL_NAME = /^(?:(?:db[-_]?|sql[-_]?)?migrations?|migrate|changelogs?|flyway|drizzle|liquibase)$/i;
const INIT_SCRIPTS = /^(?:docker-entrypoint-)?init-?db(?:\.d)?$/i;
/** Copies, and other people's. */
const NOT_SOURCE = ['build', 'dist', 'target', 'vendor', 'venv', 'out', 'test', 'tests', 'testdata', 'examples'];
const MAX_DEPTH = 8;

/** The folder of migrations that is meant: the one that was named, or the only one in a project. */
export function locateFolder(given: string): string {
  const names = fs.readdirSync(given);
  if (hasMarker(given) || names.some((name) => /^\d.*\.sql$/.test(name))) return given;
  if (names.includes('migrations')) return path.join(given, 'migrations');
  return (isProject(given) ? onlyOne(given, search(given, USUAL_NAME)) : undefined) ?? given;
}

/** For a folder that has turned out to hold no migrations itself. */
export function locateBelow(given: string): string | undefined {
  return onlyOne(given, search(given, USUAL_NAME)) ?? onlyOne(given, search(given, INIT_SCRIPTS));
}

/** The project's other folders of migrations, if `chosen` was taken for its name alone. */
export function passedOver(given: string, chosen: string): string[] {
  const isByName = chosen === path.join(given, 'migrations') && isProject(given);
  return isByName ? search(given, USUAL_NAME).filter((found) => found !== chosen) : [];
}

function isProject(folder: string): boolean {
  return PROJECT_FILES.some((name) => fs.existsSync(path.join(folder, name)));
}

function onlyOne(given: string, found: string[]): string | undefined {
  if (found.length <= 1) return found[0];
  throw new PgkitError('input', `${given} has several folders of migrations`, {
    detail: found.join('\n'),
    hint: 'name the one that is meant',
  });
}

function hasMarker(folder: string): boolean {
  return TOOLS.some(({ marker }) => marker !== undefined && fs.existsSync(path.join(folder, marker)));
}

function search(folder: string, names: RegExp, depth = MAX_DEPTH): string[] {
  return subfolders(folder).flatMap((child) => {
    if (hasMarker(child) || (names.test(path.basename(child)) && holdsSql(child, MAX_DEPTH))) return child;
    return depth > 0 && !NOT_SOURCE.includes(path.basename(child)) ? search(child, names, depth - 1) : [];
  });
}

function holdsSql(folder: string, depth: number): boolean {
  const hasOwn = fs.readdirSync(folder).some((name) => /sql$/i.test(name));
  return hasOwn || (depth > 0 && subfolders(folder).some((child) => holdsSql(child, depth - 1)));
}

/** One that cannot be read, such as a database's volume, holds nothing for us. */
function subfolders(folder: string): string[] {
  const isOpen = (child: string): boolean => {
    try {
      fs.accessSync(child, fs.constants.R_OK | fs.constants.X_OK);
      return true;
    } catch {
      return false;
    }
  };
  const entries = fs.readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return entries
    .flatMap(({ name }) => (isSearched(name) ? path.join(folder, name) : []))
    .filter(isOpen)
    .sort();
}
