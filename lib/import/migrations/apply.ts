import { ADVISORY_LOCKS } from '../../engine/advisory-locks.js';
import { hasOneStatement } from '../../sql/splitter.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext } from '../import-context.js';
import type { ScriptRunner } from '../script/script-runner.js';
import { Ledger } from './ledger.js';
import type { Filler, Migration, MigrationFolder, Moment } from './migration.js';
import { claimSeeds } from './seeds.js';
import { nameOf, upTo } from './target-version.js';

/** The session holds it, so that it outlasts a commit in the middle of a migration. */
const LOCK = `SELECT pg_catalog.pg_advisory_lock(${ADVISORY_LOCKS.migrations.key})`;

const STRAYS_NAMED = 10;

/** Applies each pending migration of a folder in a session of its own, together with its row of history. */
export class MigrationRun {
  private readonly done: Migration[] = [];
  private isNew = false;
  private fill: Filler = ({ script }) => script;

  constructor(
    private readonly folder: MigrationFolder,
    private readonly databases: Databases,
    private readonly runner: ScriptRunner,
    private readonly context: ImportContext,
  ) {}

  private get sharesTransaction(): boolean {
    return this.folder.sharesTransaction === true && this.context.watcherFor !== undefined;
  }

  /** Stops once the import has applied `maxMigrations`. Gives the seeds that are then due. */
  async apply(maxMigrations: number): Promise<string[]> {
    const { folder, context, databases } = this;
    if (context.tally.migrations.length >= maxMigrations) return [];
    const { strays, tool } = folder;
    for (const file of strays.slice(0, STRAYS_NAMED))
      context.warn({ message: `${file} is left out: it is not among the ${tool} migrations` });
    if (strays.length > STRAYS_NAMED)
      context.warn({ message: `${strays.length - STRAYS_NAMED} more files in ${folder.path} are left out likewise` });
    for (const message of folder.warnings ?? []) context.warn({ message });
    if (!folder.history && folder.tool !== 'plain')
      context.warn({
        message: `pgkit cannot write ${folder.tool}'s history, and keeps its own: the tool will not know of it`,
      });
    await databases.beginFilling({ file: folder.path, line: 1 });
    const isSeedDue = await context.migrate(() => this.applyInOrder(maxMigrations));
    if (!isSeedDue || context.options.seed === false) return [];
    return claimSeeds(databases.connection, folder, context.tally.settle(databases.current.database), context.signal);
  }

  /** Tells whether the seeds are to run now. */
  private async applyInOrder(maxMigrations: number): Promise<boolean> {
    const { folder, context, databases } = this;
    const { variables = {}, placeholders = true, to } = context.options;
    const wanted = new Set((to === undefined ? undefined : upTo(folder, to)) ?? folder.migrations);
    await databases.connection.run(LOCK);
    if (placeholders && folder.placeholders) this.fill = await folder.placeholders(databases.connection, variables);
    const ledger = await Ledger.open(databases.connection, folder, this.fill, context, databases.current.isEmbedded);
    this.isNew = await ledger.isEmpty(databases.connection);
    if (this.isNew && folder.seeds?.length) await ledger.noteSeed(databases.connection, 'due');
    await this.runScripts('start');
    while (context.tally.migrations.length < maxMigrations) {
      context.tally.settle(databases.current.database).ignore(ledger.tables);
      const applied = await ledger.read(databases.connection);
      const pending = await ledger.pending(databases.connection, applied);
      const next = pending.find((migration) => wanted.has(migration));
      if (!next) {
        if (this.sharesTransaction) await databases.sender.endMigration();
        await this.runScripts('end');
        const isSeedDue = pending.length === 0 && applied.size > 0 && (await ledger.isSeedDue(databases.connection));
        // If a seed fails, this is undone with it.
        if (isSeedDue) await ledger.noteSeed(databases.connection, 'done');
        return isSeedDue;
      }
      const later = folder.migrations
        .slice(folder.migrations.indexOf(next))
        .find(({ key, isRepeatable, isCheckpoint }) => !isRepeatable && !isCheckpoint && applied.has(key));
      if (later) context.warn({ message: `${next.file} is applied out of order, after ${later.file}` });
      await this.applyOne(next, ledger);
    }
    return false;
  }

  private async applyOne(migration: Migration, ledger: Ledger): Promise<void> {
    const { folder, context, databases, runner } = this;
    const { file } = migration;
    const isNeeded = (await migration.isNeeded?.(databases.connection)) ?? true;
    const script = isNeeded ? this.fill(migration) : Buffer.alloc(0);
    await this.runScripts('before', migration);
    // A lone statement is a transaction anyway, and tools let it be one that refuses a block.
    if (this.sharesTransaction || (migration.inTransaction && !hasOneStatement(script)))
      await databases.sender.beginMigration(file);
    const place = await runner.run({ name: file, content: [script] }, folder.usesPsql === true);
    await this.runScripts('after', migration);
    if (this.sharesTransaction) {
      await databases.sender.drain();
      await ledger.record(databases.connection, migration);
      return;
    }
    await databases.sender.endMigration();
    await databases.current.hideMigrations(place);
    await ledger.record(databases.connection, migration);
    await databases.commit(place);
    this.done.push(migration);
    context.tally.addMigration(nameOf(migration, folder));
    await databases.reopen(place);
    context.tally.enter('importing');
    await databases.connection.run(LOCK);
  }

  private async runScripts(when: Moment['when'], migration?: Migration): Promise<void> {
    const { folder, done, isNew } = this;
    for (const script of folder.scriptsAt?.({ when, migration, done, isNew }) ?? [])
      await this.runner.run({ name: script.file, content: [this.fill(script)] }, folder.usesPsql === true);
  }
}
