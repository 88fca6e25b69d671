import path from 'node:path';
import { PgkitError } from '../../errors.js';
import type { Migration, MigrationFolder } from './migration.js';
import { compareVersions, isVersion } from './versions.js';

/** As the summary calls it. */
export function nameOf({ file, name }: Migration, folder: MigrationFolder): string {
  return name ?? path.relative(folder.path, file).replace(/\/(?:migration|up)\.sql$/, '');
}

/** The migrations up to the one that `--to` names, by its version or its name. Undefined if it names none here. */
export function upTo(folder: MigrationFolder, wanted: string): Migration[] | undefined {
  const versioned = folder.migrations.filter(({ isRepeatable }) => !isRepeatable);
  const isVersionOf = (text: string): boolean =>
    isVersion(text) && isVersion(wanted) && compareVersions(text, wanted) === 0;
  const tests: ((key: string, name: string) => boolean)[] = [
    (key, name) => [key, name, name.replace(/(?:\.up)?\.\w+$/, '')].includes(wanted),
    (_, name) => name.startsWith(`${wanted}_`) || name.startsWith(`${wanted}-`),
    (key, name) => isVersionOf(key) || isVersionOf(/^\d+/.exec(name)?.[0] ?? ''),
  ];
  for (const fits of tests) {
    const found = versioned.filter((migration) => fits(migration.key, path.basename(nameOf(migration, folder))));
    if (found.length > 1 && !found.every(({ file }) => file === found[0]?.file)) {
      const detail = found.map(({ file }) => file).join('\n');
      throw new PgkitError('usage', `--to ${wanted} fits several migrations`, { detail, hint: 'give the whole name' });
    }
    const last = found.at(-1);
    if (last) return folder.migrations.slice(0, folder.migrations.indexOf(last) + 1);
  }
  return undefined;
}
