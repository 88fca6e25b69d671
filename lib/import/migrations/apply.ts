import path from 'node:path';
import { ADVISORY_LOCKS } from '../../engine/advisory-locks.js';
import { PgkitError } from '../../errors.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext } from '../import-context.js';
import type { ScriptRunner } from '../script/script-runner.js';
import { sha256 } from './histories.js';
import { HistoryTable } from './history-table.js';
import type { Migration, MigrationFolder } from './migration.js';
import { OwnHistory } from './own-history.js';
import { Placeholders } from './placeholders.js';

/** The session holds it, so that it outlasts a commit in the middle of a migration. */
const LOCK = `SELECT pg_catalog.pg_advisory_lock(${ADVISORY_LOCKS.migrations.key})`;

/** Applies each pending migration in a session of its own, together with its row of history. */
export async function applyPending(
  folder: MigrationFolder,
  databases: Databases,
  runner: ScriptRunner,
  context: ImportContext,
  maxMigrations: number,
): Promise<void> {
  if (context.tally.migrations.length >= maxMigrations) return;
  for (const file of folder.strays)
    context.warn({ message: `${file} is left out: it is not among the ${folder.tool} migrations` });
  await databases.beginFilling({ file: folder.path, line: 1 });
  await context.migrate(() => applyInOrder(folder, databases, runner, context, maxMigrations));
}

async function applyInOrder(
  folder: MigrationFolder,
  databases: Databases,
  runner: ScriptRunner,
  context: ImportContext,
  maxMigrations: number,
): Promise<void> {
  const { history, tool, migrations } = folder;
  const { variables = {}, placeholders: fillsPlaceholders = true } = context.options;
  await databases.connection.run(LOCK);
  const own = new OwnHistory(databases.connection, folder, (warning) => context.warn(warning));
  const tools = await (tool === 'plain' ? own.open() : HistoryTable.open(databases.connection, history, migrations));
  const ours = history.checksum ? undefined : await own.openBeside(tools);
  const placeholders =
    tool === 'Flyway' && fillsPlaceholders
      ? await Placeholders.read(databases.connection, history.table, variables)
      : undefined;
  const scriptOf = (migration: Migration): Buffer => placeholders?.fill(migration) ?? migration.script;
  // A repeatable migration runs again when the value of a placeholder changes.
  const summed = (migration: Migration): Buffer => (migration.isRepeatable ? scriptOf(migration) : migration.bytes);
  const checksum = history.checksum ?? sha256;
  const verified = new Set<string>();
  while (context.tally.migrations.length < maxMigrations) {
    const applied = await tools.read(databases.connection, migrations);
    const checksums = (await ours?.read(databases.connection, migrations)) ?? applied;
    const [next] = migrations.filter((migration) => {
      if (!applied.has(migration.key)) return true;
      if (verified.has(migration.key)) return false;
      const recorded = checksums.get(migration.key);
      const isSame = matches(migration.bytes, recorded, checksum) || matches(summed(migration), recorded, checksum);
      if (isSame) verified.add(migration.key);
      else if (!migration.isRepeatable)
        throw new PgkitError('refused', `${migration.file} has changed since it was applied`, {
          hint: 'put the change into a new migration, or start afresh with --replace',
        });
      return !isSame;
    });
    if (!next) break;
    const later = migrations
      .slice(migrations.indexOf(next))
      .find(({ key, isRepeatable }) => !isRepeatable && applied.has(key));
    if (later) context.warn({ message: `${next.file} is applied out of order, after ${later.file}` });
    const place = await runner.run({ name: next.file, content: [scriptOf(next)] }, tool === 'plain');
    await databases.sender.endMigration();
    for (const table of [tools, ours]) await table?.record(databases.connection, next, checksum(summed(next)));
    await databases.commit(place);
    context.tally.addMigration(path.relative(folder.path, next.file).replace(/\/migration\.sql$/, ''));
    await databases.reopen(place);
    context.tally.enter('importing');
    await databases.connection.run(LOCK);
  }
}

/** A checkout may have changed the line ends. */
function matches(bytes: Buffer, recorded: string | null | undefined, checksum: (bytes: Buffer) => string): boolean {
  const forms = [
    bytes,
    ...['\n', '\r\n'].map((end) => Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, end), 'latin1')),
  ];
  return !recorded || forms.some((form) => checksum(form) === recorded);
}
