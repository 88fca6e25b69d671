import path from 'node:path';
import type { Connection } from '../../engine/connection.js';
import { MIGRATIONS } from '../../engine/own-schemas.js';
import { PgkitError } from '../../errors.js';
import type { ImportContext } from '../import-context.js';
import { HistoryTable } from './history-table.js';
import { sha256 } from './history.js';
import type { Applied, Filler, Migration, MigrationFolder } from './migration.js';
import { OwnHistory } from './own-history.js';

const HAS_OWN_HISTORY = `SELECT FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
  WHERE relname = 'pgkit_migrations'
    OR (relname = 'migrations' AND nspname IN ('${MIGRATIONS.name}', '${MIGRATIONS.formerName}'))`;

const TABLES_BESIDE = `SELECT oid FROM pg_catalog.pg_class
  WHERE relname = ANY ($2) AND relnamespace = (SELECT relnamespace FROM pg_catalog.pg_class WHERE oid = $1)`;

const EMPTY = Buffer.alloc(0);
/** A row among the checksums, under a key that no version has. */
const SEED: Migration = { key: 'seed', file: '', bytes: EMPTY, script: EMPTY, inTransaction: false };

/** What is applied of a folder: the tool's history, and pgkit's checksums where that has none. */
export class Ledger {
  private readonly verified = new Set<string>();

  static async open(
    connection: Connection,
    folder: MigrationFolder,
    fill: Filler,
    context: ImportContext,
    isEmbedded: boolean,
  ): Promise<Ledger> {
    const { history, migrations } = folder;
    // Asked first, since opening the checksums makes that table.
    const isOfTool = folder.tool !== 'plain';
    const mayBeRecorded = isOfTool && (await connection.rows(HAS_OWN_HISTORY)).length > 0;
    const own = new OwnHistory(connection, folder, isEmbedded, context.warn);
    const main = await (history ? HistoryTable.open(connection, history, migrations) : own.open());
    const checksums = !history || history.checksum ? undefined : await own.openBeside(main);
    const companions = history?.companions
      ? await connection.rows<{ oid: number }>(TABLES_BESIDE, [main.id, history.companions])
      : [];
    const ledger = new Ledger(
      folder,
      main,
      checksums,
      fill,
      companions.map(({ oid }) => oid),
    );
    if (isOfTool && (await ledger.isEmpty(connection))) await ledger.takeOver(connection, mayBeRecorded, context);
    return ledger;
  }

  private constructor(
    private readonly folder: MigrationFolder,
    private readonly main: HistoryTable,
    private readonly checksums: HistoryTable | undefined,
    private readonly fill: Filler,
    private readonly companions: number[],
  ) {}

  /** The OIDs of its tables. */
  get tables(): number[] {
    return [this.main.id, this.checksums?.id, ...this.companions].filter((oid) => oid !== undefined);
  }

  read(connection: Connection): Promise<Applied> {
    return this.main.read(connection, this.folder.migrations);
  }

  async isEmpty(connection: Connection): Promise<boolean> {
    // Some histories tell what is applied only of migrations that they are asked about, and others count more.
    return !(await this.main.knows(connection)) && (await this.main.read(connection, [])).size === 0;
  }

  /** Throws if one that is applied has changed since. */
  async pending(connection: Connection, applied: Applied): Promise<Migration[]> {
    const { migrations } = this.folder;
    if (this.folder.tool === 'plain') this.refuseRenamed(applied);
    const recorded = (await this.checksums?.read(connection, migrations)) ?? applied;
    return migrations.filter((migration) => {
      const { key, bytes, file, isRepeatable } = migration;
      if (!applied.has(key)) return true;
      if (this.verified.has(key)) return false;
      const shared = this.checksums && applied.get(key);
      const isSame =
        shared && migration.sharedChecksum
          ? shared === migration.sharedChecksum()
          : [bytes, this.summed(migration)].some((form) => this.matches(migration, form, recorded.get(key)));
      if (isSame) this.verified.add(key);
      else if (!isRepeatable)
        throw new PgkitError('refused', `${file} has changed since it was applied`, {
          hint: 'put the change into a new migration, or start afresh with --replace',
        });
      return !isSame;
    });
  }

  async record(connection: Connection, migration: Migration): Promise<void> {
    const checksum = this.checksum(migration, this.summed(migration));
    for (const table of [this.main, this.checksums]) await table?.record(connection, migration, checksum);
  }

  /** Whether the seeds have yet to run. That is kept, since the migrations before them may take several runs. */
  async isSeedDue(connection: Connection): Promise<boolean> {
    return (await this.checksums?.read(connection, []))?.get(SEED.key) === 'due';
  }

  async noteSeed(connection: Connection, state: 'due' | 'done'): Promise<void> {
    await this.checksums?.record(connection, SEED, state);
  }

  /** A plain file is known by its name alone, so under another it would run again. */
  private refuseRenamed(applied: Applied): void {
    const { migrations } = this.folder;
    const keys = new Set(migrations.map(({ key }) => key));
    const gone = new Map([...applied].filter(([key]) => !keys.has(key)).map(([key, checksum]) => [checksum, key]));
    for (const { key, file, bytes } of gone.size > 0 ? migrations : []) {
      const former = applied.has(key) || bytes.length === 0 ? undefined : gone.get(sha256(bytes));
      if (former === undefined) continue;
      const hint = 'give it that name again, or start afresh with --replace';
      throw new PgkitError('refused', `${file} is applied already, under the name ${former}`, { hint });
    }
  }

  /** An earlier pgkit took the folders of many tools for plain ones. What it applied goes into the tool's history. */
  private async takeOver(connection: Connection, mayBeRecorded: boolean, { warn }: ImportContext): Promise<void> {
    const { folder } = this;
    const { formerly } = folder;
    const asPlain = folder.migrations.map((migration) => ({ ...migration, key: path.basename(migration.file) }));
    const plain = { ...folder, tool: 'plain', history: undefined, migrations: asPlain };
    const listed = mayBeRecorded ? await new OwnHistory(connection, plain, false, warn).peek() : undefined;
    const former = formerly && (await HistoryTable.peek(connection, formerly.history, formerly.migrations));
    const files = new Set([
      ...asPlain.filter(({ key }) => listed?.has(key)).map(({ file }) => file),
      ...(formerly?.migrations.filter(({ key }) => former?.has(key)).map(({ file }) => file) ?? []),
    ]);
    const done = folder.migrations.filter(({ file }) => files.has(file));
    for (const migration of done) await this.record(connection, migration);
    if (done.length > 0)
      warn({
        message: `${done.length} of these migrations were applied before, and are now recorded as ${folder.tool}'s`,
      });
  }

  /** A repeatable migration runs again when the value of a placeholder changes. */
  private summed(migration: Migration): Buffer {
    return migration.isRepeatable ? this.fill({ ...migration, script: migration.bytes }) : migration.bytes;
  }

  private checksum(migration: Migration, bytes: Buffer): string {
    const { history } = this.folder;
    return history?.checksum ? history.checksum(bytes, migration) : sha256(bytes);
  }

  /** A checkout may have changed the line ends. */
  private matches(migration: Migration, bytes: Buffer, recorded: string | null | undefined): boolean {
    const withEnds = (end: string): Buffer => Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, end), 'latin1');
    const forms = [bytes, withEnds('\n'), withEnds('\r\n')];
    return !recorded || forms.some((form) => this.checksum(migration, form) === recorded);
  }
}
