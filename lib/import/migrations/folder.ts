import fs from 'node:fs';
import path from 'node:path';
import { messageOf, PgkitError } from '../../errors.js';
import * as histories from './histories.js';
import type { History, Migration, MigrationFolder } from './migration.js';

const JOURNAL = 'meta/_journal.json';
const UNDOES = /(?:^|[._-])(?:down|undo|rollback)\.sql$|\.undo\./i;
const FLYWAY_UNDO = /(?:^|\/)U\d[\d.]*(?:_\d[\d.]*)*__/;
const DBMATE_UP = /^--\s*migrate:up\b/m;
const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

type Recognised = [tool: string, history: History, migrations: Migration[]];

/** Tells by its files which tool a folder of migrations belongs to. */
export function readFolder(given: string): MigrationFolder {
  try {
    const inner = path.join(given, 'migrations');
    const folder =
      fs.existsSync(inner) && !fs.readdirSync(given).some((name) => /^\d.*\.sql$/.test(name)) ? inner : given;
    const files = sqlFilesIn(folder, '', 3);
    const [tool, history, migrations] = recognise(folder, files);
    if (migrations.length === 0 && tool === 'plain')
      throw new PgkitError(
        'input',
        `${folder} holds neither an archive of pg_dump nor migrations in a layout that pgkit knows`,
      );
    const twin = migrations.find(({ key }, index) => migrations.findIndex((other) => other.key === key) < index);
    if (twin) throw new PgkitError('input', `${twin.file} has the same version as another migration`);
    const used = new Set(migrations.map(({ file }) => file));
    const strays = files
      .filter((name) => !name.endsWith('.down.sql') && !(tool === 'Flyway' && FLYWAY_UNDO.test(name)))
      .map((name) => path.join(folder, name))
      .filter((file) => !used.has(file));
    return { path: folder, tool, history, migrations, strays };
  } catch (error) {
    throw error instanceof PgkitError
      ? error
      : new PgkitError('input', `cannot read the migrations in ${given}: ${messageOf(error)}`);
  }
}

function sqlFilesIn(root: string, folder: string, depth: number): string[] {
  const names = fs
    .readdirSync(path.join(root, folder))
    .filter((name) => !name.startsWith('.') && name !== 'node_modules');
  return names.sort().flatMap((name) => {
    const file = path.posix.join(folder, name);
    if (fs.statSync(path.join(root, file)).isDirectory()) return depth > 0 ? sqlFilesIn(root, file, depth - 1) : [];
    return /\.sql$/i.test(name) ? file : [];
  });
}

function recognise(folder: string, files: string[]): Recognised {
  const has = (name: string): boolean => fs.existsSync(path.join(folder, name));
  const migration = (name: string, key: string, edit?: (text: string) => string): Migration => {
    const file = path.join(folder, name);
    const bytes = fs.readFileSync(file);
    return { key, file, bytes, script: edit ? Buffer.from(edit(bytes.toString('latin1')), 'latin1') : bytes };
  };
  /** The pattern's first group is the key. */
  const named = (pattern: RegExp, edit?: (text: string) => string): Migration[] =>
    files.flatMap((name) => {
      const key = pattern.exec(name)?.[1];
      return key === undefined ? [] : migration(name, key, edit);
    });
  const byVersion = (list: Migration[]): Migration[] =>
    list.sort((left, right) => histories.compareVersions(left.key, right.key));

  if (has(JOURNAL)) {
    const entries = journalOf(path.join(folder, JOURNAL));
    return [
      'Drizzle',
      histories.drizzle,
      entries.map(({ tag, when }) =>
        migration(`${tag}.sql`, String(when), (text) => text.replaceAll('--> statement-breakpoint', ';')),
      ),
    ];
  }
  const prisma = named(/^([^/]+)\/migration\.sql$/);
  if (prisma.some(({ key }) => has(`${key}/snapshot.json`)))
    throw new PgkitError('refused', `${folder} is in the layout of Drizzle 1, whose history pgkit cannot write`, {
      hint: 'run drizzle-kit migrate against pgkit serve',
    });
  if (prisma.length > 0 || has('migration_lock.toml')) return ['Prisma', histories.prisma, prisma];

  const versioned = named(/(?:^|\/)V(\d+(?:[._]\d+)*)__[^/]*\.sql$/).map((each) => ({
    ...each,
    key: each.key.replaceAll('_', '.'),
  }));
  const repeatable = named(/(?:^|\/)R__([^/]*)\.sql$/).map((each) => ({
    ...each,
    key: each.key.replaceAll('_', ' '),
    isRepeatable: true,
  }));
  if (versioned.length + repeatable.length > 0)
    return [
      'Flyway',
      histories.flyway(folder),
      [...byVersion(versioned), ...repeatable.sort((left, right) => (left.key < right.key ? -1 : 1))],
    ];

  const ups = named(/^0*([1-9]\d*|0)_[^/]*\.up\.sql$/);
  if (ups.length > 0) return ['golang-migrate', histories.golangMigrate, byVersion(ups)];

  const numbered = named(/^(\d+)(?:[^\d/][^/]*)?\.sql$/, upSections);
  if (numbered.some(({ bytes }) => DBMATE_UP.test(bytes.toString()))) {
    const lacking = numbered.find(({ bytes }) => !DBMATE_UP.test(bytes.toString()));
    if (lacking) throw new PgkitError('input', `${lacking.file} has no "-- migrate:up" line`);
    return ['dbmate', histories.dbmate, numbered];
  }
  if (path.basename(path.resolve(folder, '..')) === 'supabase')
    return ['Supabase', histories.supabase, named(/^(\d+)_[^/]*\.sql$/)];

  const plain = named(/^([^/]*\.sql)$/i)
    .filter(({ key }) => !UNDOES.test(key))
    .sort((left, right) => inNaturalOrder(left.key, right.key));
  // Run whole, such a file would undo itself.
  const twoWay = plain.find(({ bytes }) =>
    /^--\s*(?:\+(?:goose|migrate) down|migrate:down|down migration|\/\/@undo)\b|^---- create above/im.test(
      bytes.toString(),
    ),
  );
  if (twoWay)
    throw new PgkitError(
      'refused',
      `${twoWay.file} has a section that undoes it, for a tool that pgkit does not know`,
      { hint: 'run that tool against pgkit serve' },
    );
  return ['plain', histories.own('plain'), plain];
}

function journalOf(file: string): { tag: string; when: number }[] {
  const { entries } = JSON.parse(fs.readFileSync(file, 'utf8')) as { entries?: { tag?: unknown; when?: unknown }[] };
  if (!Array.isArray(entries)) throw new PgkitError('input', `${file} lists no entries`);
  return entries.map(({ tag, when }) => {
    if (typeof tag !== 'string' || typeof when !== 'number')
      throw new PgkitError('input', `${file} has an entry without its tag or time`);
    return { tag, when };
  });
}

/** Blanks all else, so that lines keep their numbers. */
function upSections(text: string): string {
  let isUp = false;
  return text.replace(/^.*$/gm, (line) => {
    const direction = /^(?:\xef\xbb\xbf)?--\s*migrate:(up|down)\b/.exec(line)?.[1];
    if (direction !== undefined) isUp = direction === 'up';
    return direction !== undefined ? ';' : isUp ? line : '';
  });
}
