import path from 'node:path';
import { PgkitError } from '../../errors.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext } from '../import-context.js';
import type { ScriptRunner } from '../script/script-runner.js';
import { own, sha256 } from './histories.js';
import type { Migration, MigrationFolder } from './migration.js';

/** Any number would do: it keeps two imports from applying one migration. */
const LOCK = 0x70676b6d;

/** Applies each pending migration in a transaction and session of its own, together with its row of history. */
export async function applyPending(
  folder: MigrationFolder,
  databases: Databases,
  runner: ScriptRunner,
  context: ImportContext,
): Promise<void> {
  const { history, tool } = folder;
  const histories = history.checksum ? [history] : [history, own(tool)];
  for (const file of folder.strays)
    context.warn({ message: `${file} is left out: it is not among the ${tool} migrations` });
  await databases.beginFilling({ file: folder.path, line: 1 });
  context.isMigration = true;
  const verified = new Set<string>();
  for (;;) {
    await databases.connection.run(
      [`SELECT pg_catalog.pg_advisory_lock(${LOCK})`, ...histories.map(({ setup }) => setup)].join('; '),
    );
    const applied = await history.read(databases.connection, folder.migrations);
    const checksums = history.checksum ? applied : await own(tool).read(databases.connection, folder.migrations);
    const [next] = folder.migrations.filter((migration) => {
      if (!applied.has(migration.key)) return true;
      if (verified.has(migration.key)) return false;
      const isSame = matches(migration, checksums.get(migration.key), history.checksum ?? sha256);
      if (isSame) verified.add(migration.key);
      else if (!migration.isRepeatable)
        throw new PgkitError('refused', `${migration.file} has changed since it was applied`, {
          hint: 'put the change into a new migration, or start afresh with --replace',
        });
      return !isSame;
    });
    if (!next) break;
    const later = folder.migrations
      .slice(folder.migrations.indexOf(next))
      .find(({ key, isRepeatable }) => !isRepeatable && applied.has(key));
    if (later) context.warn({ message: `${next.file} is applied out of order, after ${later.file}` });
    const place = await runner.run({ name: next.file, content: [next.script] });
    await databases.replay.endMigration();
    for (const each of histories) await each.record(databases.connection, next, (each.checksum ?? sha256)(next.bytes));
    await databases.commit(place);
    context.tally.migrations.push(path.relative(folder.path, next.file).replace(/\/migration\.sql$/, ''));
    await databases.reopen(place);
    context.tally.enter('importing');
  }
  context.isMigration = false;
}

/** A checkout may have changed the line ends. */
function matches(
  { bytes }: Migration,
  recorded: string | null | undefined,
  checksum: (bytes: Buffer) => string,
): boolean {
  const forms = [
    bytes,
    ...['\n', '\r\n'].map((end) => Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, end), 'latin1')),
  ];
  return !recorded || forms.some((form) => checksum(form) === recorded);
}
