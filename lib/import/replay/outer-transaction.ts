import { SUPPLIED_MARK } from '../../compat/plpgsql.js';
import { DURABLE_COMMIT } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import { PgkitError, type SourceLocation } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext } from '../import-context.js';

const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED';

const USER_TABLES = `
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'm') AND c.oid >= 16384 AND c.relpersistence <> 't' AND n.nspname <> 'pgkit'`;

/** A server's limits are meant for its applications, and one transaction has to last for the whole input. */
const LIFT_TIMEOUTS = `
  SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings
  WHERE name IN ('statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout') AND setting <> '0'`;

export interface TouchedTable {
  oid: number;
  name: string;
  kind: 'r' | 'p' | 'm';
  /** Neither a part of an extension nor an empty table that was supplied. */
  isOwn: boolean;
  tookRows: boolean;
}

/** The transaction that makes an import all or nothing. */
export class OuterTransaction {
  /** Set once the script has forced a commit: all before this place is kept, whatever follows. */
  committedBefore: SourceLocation | undefined;
  /** The import made the database and can drop it, so a commit costs nothing. */
  isUndoable = false;
  beforeUndoableCommit: (() => Promise<void>) | undefined;
  private readonly touched = new Set<number>();
  private existing: number[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly context: ImportContext,
  ) {}

  async begin(): Promise<void> {
    await this.connection.run(`${BEGIN}; ${LIFT_TIMEOUTS}`);
    this.existing = (await this.connection.rows<{ oid: number }>(`SELECT c.oid ${USER_TABLES}`)).map(({ oid }) => oid);
  }

  /** Commits in the middle of the script, having said so, runs `between` outside any transaction, and begins anew. Gives the error of `between`. */
  async commitEarly(statement: Statement, reason: string, between?: Buffer): Promise<PgkitError | undefined> {
    const location = locate(statement);
    // A migration's history is written at its end, so a part of one that stays is worth a warning anywhere.
    const isKept = !this.isUndoable || (this.context.isMigration && !this.context.options.dryRun);
    if (isKept) this.announceCommit(location, reason);
    await this.survey();
    if (this.isUndoable) await this.beforeUndoableCommit?.();
    // The session is never seen idle, so a pooler neither takes it away nor hands its settings to another client.
    await this.connection.run(`${DURABLE_COMMIT}; ${BEGIN}`);
    if (!this.isUndoable || (isKept && this.context.tally.migrations.length > 0)) this.committedBefore = location;
    if (!between) return undefined;
    const [, result] = await this.connection.pipelines([[Buffer.from('COMMIT')], [between], [Buffer.from(BEGIN)]]);
    return result?.error;
  }

  announceCommit(location: SourceLocation, reason: string): void {
    if (this.context.options.dryRun) {
      throw new PgkitError('refused', `a dry run cannot go past this statement: ${reason}`, {
        location,
        hint: 'all before it ran without an error; to try the rest, import into a spare --data-dir',
      });
    }
    this.context.warn({
      message: `this ${this.context.isMigration ? 'migration' : 'import'} cannot be all or nothing: ${reason}`,
      detail: 'All before this statement is committed now, and stays even if the import fails later.',
      location,
    });
  }

  /** Runs the checks that are still deferred, and takes back the role that the import began with. */
  async endScript(): Promise<void> {
    await this.connection.run(
      'SET CONSTRAINTS ALL IMMEDIATE; SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET statement_timeout',
    );
    await this.connection.run(LIFT_TIMEOUTS);
  }

  existedBefore(table: number): boolean {
    return this.existing.includes(table);
  }

  /** For a table that another session fills. */
  noteFilled(table: number): void {
    this.touched.add(table);
  }

  /** The tables that were created or took rows. */
  async survey(): Promise<TouchedTable[]> {
    const tables = await this.connection.rows<TouchedTable>(
      `SELECT c.oid, pg_catalog.format('%I.%I', n.nspname, c.relname) AS name, c.relkind AS kind,
              pg_catalog.pg_stat_get_xact_tuples_inserted(c.oid) > 0 OR c.oid = ANY ($2::pg_catalog.oid[]) AS "tookRows",
              c.oid NOT IN (SELECT objid FROM pg_catalog.pg_depend
                            WHERE refclassid = 'pg_catalog.pg_extension'::pg_catalog.regclass AND deptype = 'e'
                              AND classid = 'pg_catalog.pg_class'::pg_catalog.regclass)
                AND (pg_catalog.pg_stat_get_xact_tuples_inserted(c.oid) > 0
                     OR pg_catalog.obj_description(c.oid, 'pg_class') IS DISTINCT FROM '${SUPPLIED_MARK}') AS "isOwn"
       ${USER_TABLES} AND (c.oid NOT IN (SELECT pg_catalog.unnest($1::pg_catalog.oid[])) OR c.oid = ANY ($2::pg_catalog.oid[])
                           OR pg_catalog.pg_stat_get_xact_tuples_inserted(c.oid) > 0)
       ORDER BY n.nspname, c.relname`,
      [this.existing, [...this.touched]],
    );
    for (const table of tables) if (table.tookRows) this.touched.add(table.oid);
    return tables;
  }
}
