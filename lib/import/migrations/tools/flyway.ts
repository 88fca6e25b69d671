import fs from 'node:fs';
import path from 'node:path';
import { Folder } from '../folder.js';
import type { Layout, Migration } from '../migration.js';
import { migrationInCode } from '../refusal.js';
import type { Tool } from '../tool.js';
import { compareVersions, isVersion } from '../versions.js';
import { callbacksAmong, isCallback } from './flyway/callbacks.js';
import { Placeholders } from './flyway/placeholders.js';
import { keyOf, schemaHistory, TABLE, type Entry } from './flyway/schema-history.js';
import { switchesOff } from './flyway/script-settings.js';

/** Flyway shortens a longer one. */
const MAX_DESCRIPTION = 200;

/** Versioned, baseline, undo or repeatable. */
type Named = Entry & { prefix: 'V' | 'B' | 'U' | 'R' };

/** A name is a prefix, a version, and after two underscores a description, which may be missing. */
function readName(name: string): Named | undefined {
  const base = path.posix.basename(name);
  const prefix = base.charAt(0) as Named['prefix'];
  if (!'VBUR'.includes(prefix) || !base.toLowerCase().endsWith('.sql')) return undefined;
  const [written = '', ...words] = base.slice(1, -'.sql'.length).split('__');
  const version = prefix === 'R' ? undefined : written.replaceAll('_', '.');
  if (version === undefined ? written !== '' || words.length === 0 : !isVersion(version)) return undefined;
  const full = words.join('__').replaceAll('_', ' ');
  const description = full.length > MAX_DESCRIPTION ? `${full.slice(0, MAX_DESCRIPTION - 3)}...` : full;
  return { prefix, version, description, script: name, isBaseline: prefix === 'B' };
}

/** A baseline comes before the version that it stands for, and repeatable migrations last. */
function inOrder(left: Entry, right: Entry): number {
  if (left.version !== undefined && right.version !== undefined)
    return compareVersions(left.version, right.version) || Number(right.isBaseline) - Number(left.isBaseline);
  if (left.version !== right.version) return left.version === undefined ? 1 : -1;
  return left.description < right.description ? -1 : 1;
}

function readLocations(folders: Folder[]): Layout {
  const entries = new Map<Migration, Entry>();
  const others: string[] = [];
  for (const folder of folders) {
    refuseClasses(folder);
    for (const name of folder.files) {
      const [file, named] = [folder.pathOf(name), readName(name)];
      if (named?.prefix === 'U' || isCallback(file) || (named && switchesOff(file, 'shouldExecute'))) others.push(file);
      else if (named) entries.set(migrationOf(folder, named), named);
    }
  }
  return {
    migrations: [...entries].sort(([, left], [, right]) => inOrder(left, right)).map(([migration]) => migration),
    history: schemaHistory(entries),
    others,
    scriptsAt: callbacksAmong(others.filter(isCallback)),
    async placeholders(connection, variables) {
      const placeholders = await Placeholders.read(connection, TABLE, variables);
      return (script) => placeholders.fill(script);
    },
  };
}

/** A location is on the class path, where a build joins the resources and the compiled code of the same package. */
function refuseClasses(folder: Folder): void {
  const parts = path.resolve(folder.path).split(path.sep);
  const resources = parts.lastIndexOf('resources');
  for (const language of resources < 0 ? [] : ['java', 'kotlin', 'scala', 'groovy']) {
    const code = parts.with(resources, language).join(path.sep);
    const names = fs.existsSync(code) ? new Folder(code).files : [];
    const found = names.find((name) => /^(?:V\d|R__)/.test(path.basename(name)));
    if (found !== undefined) throw migrationInCode(path.join(code, found));
  }
}

function migrationOf(folder: Folder, named: Named): Migration {
  const inTransaction = !switchesOff(folder.pathOf(named.script), 'executeInTransaction');
  const key = (named.isBaseline ? 'B' : '') + keyOf(named);
  return { ...folder.migration(named.script, key, { inTransaction }), isRepeatable: named.prefix === 'R' };
}

export const flyway: Tool = {
  name: 'Flyway',
  recognise(folder) {
    // Other folders have files such as V2.sql, too.
    const files = folder.files.filter((name) => name.includes('__') && readName(name));
    const sqlFiles = folder.matching(/\.sql$/i);
    const isAllFlyway = sqlFiles.length > 0 && sqlFiles.every((name) => readName(name) ?? isCallback(name));
    return files.length > 0 || isAllFlyway ? files : undefined;
  },
  read: (folder) => readLocations([folder]),
  readAll: readLocations,
};
