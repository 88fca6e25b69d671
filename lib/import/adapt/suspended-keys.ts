import type { Connection } from '../../engine/connection.js';
import { describe } from '../../sql/description/describe.js';
import type { Description } from '../../sql/description/description.js';
import { locate } from '../../sql/locate.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { tentatively } from '../../templater/tentatively.js';
import type { ImportContext } from '../import-context.js';
import type { DatabaseUndo } from '../undo/database-undo.js';
import type { Hazards } from '../undo/hazards.js';

/** The keys of a table and its ancestors that are being enforced, and that this role could put back. */
const KEYS = `
  SELECT conrelid::pg_catalog.regclass::pg_catalog.text AS table, pg_catalog.quote_ident(conname) AS name,
         confrelid::pg_catalog.regclass::pg_catalog.text AS referenced,
         pg_catalog.pg_get_constraintdef(k.oid) AS definition,
         pg_catalog.quote_nullable(pg_catalog.obj_description(k.oid, 'pg_constraint')) AS comment
  FROM pg_catalog.pg_constraint k JOIN pg_catalog.pg_class c ON c.oid = conrelid
  WHERE contype = 'f' AND conparentid = 0 AND convalidated AND c.relpersistence <> 't'
    AND (conrelid = $1::pg_catalog.oid
         OR conrelid IN (SELECT relid FROM pg_catalog.pg_partition_ancestors($1::pg_catalog.oid)))
    AND pg_catalog.pg_has_role(c.relowner, 'USAGE') AND pg_catalog.has_table_privilege(confrelid, 'REFERENCES')
    AND pg_catalog.current_setting('session_replication_role') <> 'replica'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgconstraint = k.oid AND tgenabled <> 'O')
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))`;
const NEEDS_NO_RESTORING = `
  SELECT FROM pg_catalog.pg_constraint
  WHERE conrelid = pg_catalog.to_regclass($1) AND pg_catalog.quote_ident(conname) = $2
  UNION ALL SELECT WHERE pg_catalog.to_regclass($1) IS NULL`;

interface Key {
  table: string;
  name: string;
  referenced: string;
  definition: string;
  comment: string;
}

/** The session in which keys are suspended. */
export interface KeysHost {
  block: { isOpen: boolean; isAborted: boolean; isReadOnly: boolean };
  undo: Pick<DatabaseUndo, 'awaitsCommit' | 'forgetSchema'>;
  drain(): Promise<void>;
  /** The same, while workers go on. */
  drainOwn(): Promise<void>;
}

/**
 * Lets rows come before those that they refer to: such a foreign key is dropped, and added again once the rows have
 * ended.
 */
export class SuspendedKeys {
  private fileDefinesKeys = false;
  private suspended: [Key, Statement][] = [];
  /** Put back inside a block of the script, which may yet be rolled back. */
  private unsettled: [Key, Statement][] = [];
  private readonly examined = new Set<string>();
  private readonly loaded = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly context: ImportContext,
    private readonly hazards: Hazards,
    private readonly host: KeysHost,
  ) {}

  get any(): boolean {
    return this.suspended.length > 0;
  }

  /** Call before each statement. */
  async prepareFor(statement: Statement, isDump: boolean): Promise<void> {
    const { block, undo } = this.host;
    const description = describe(statement);
    if (!block.isOpen) this.unsettled = [];
    if (description.kind === 'insert' || description.kind === 'copy') {
      if (!this.maySuspendFor(description.table)) return;
      await this.host.drainOwn();
      if (!block.isAborted) await this.suspendFor(description.table, statement, isDump);
    } else {
      this.fileDefinesKeys ||= description.traits.definesForeignKey;
      if (!this.any || this.standsAmongRows(description)) return;
      await this.host.drain();
      if (!block.isAborted && !block.isReadOnly) await this.restore();
    }
    undo.forgetSchema();
  }

  endFile(): void {
    this.fileDefinesKeys = false;
  }

  private maySuspendFor(table: string[]): boolean {
    const { context, hazards, host } = this;
    if (!hazards.has('foreignKeys') || context.isMigration) return false;
    // A file's own keys hold if rows that break them are to be left out, or if it says itself when they are checked.
    if (this.fileDefinesKeys && (context.continuesOnError || hazards.has('deferredChecks'))) return false;
    // A new enum value may force a commit, which must not find a key missing.
    const isRisky = host.undo.awaitsCommit || (host.block.isOpen && hazards.has('deferredChecks'));
    const repairs = Object.values(context.preset.actions).some((action) => action !== 'run');
    return repairs && !isRisky && table.length > 0 && !this.examined.has(quoteQualifiedName(table));
  }

  /** Whether a dump or an export may have this between its rows. */
  private standsAmongRows(description: Description): boolean {
    switch (description.kind) {
      case 'transaction':
        // A table cannot be altered while checks on it are deferred, as they may be in a block.
        return description.control.action !== 'begin' || !this.hazards.has('deferredChecks');
      case 'set': {
        // Another role may have no right to put a key back.
        const { name, value } = description.change;
        return (
          description.verb === 'set' && name !== 'role' && (name !== 'session_authorization' || value === 'default')
        );
      }
      case 'create':
        return ['table', 'sequence'].includes(description.object) && !description.traits.computesValues;
      case 'query':
        return description.builtInCall !== undefined || description.traits.usesSequences;
      default:
        return description.traits.switchesAllTriggers;
    }
  }

  /** A dump's tables come in any order. In another script, only a key to an empty table is sure to be in the way. */
  private async suspendFor(table: string[], statement: Statement, isDump: boolean): Promise<void> {
    const { connection } = this;
    this.examined.add(quoteQualifiedName(table));
    await tentatively(connection, async () => {
      const [found] = await connection.rows<{ oid: number }>('SELECT $1::pg_catalog.regclass::pg_catalog.oid AS oid', [
        quoteQualifiedName(table),
      ]);
      // With no search path, every name comes out qualified.
      await connection.run("SAVEPOINT pgkit_path; SET LOCAL search_path = ''");
      const keys = await connection.rows<Key>(KEYS, [found?.oid]);
      const [own] = await connection.rows<{ name: string }>(
        'SELECT $1::pg_catalog.oid::pg_catalog.regclass::pg_catalog.text AS name',
        [found?.oid],
      );
      await connection.run('ROLLBACK TO pgkit_path; RELEASE pgkit_path');
      for (const key of keys) {
        const isEarly = isDump
          ? !this.loaded.has(key.referenced)
          : (await connection.rows(`SELECT FROM ${key.referenced} LIMIT 1`)).length === 0;
        if (!isEarly) continue;
        await connection.run(`ALTER TABLE ${key.table} DROP CONSTRAINT ${key.name}`);
        this.suspended.push([key, { ...statement, bytes: Buffer.from(statement.bytes.subarray(0, 200)) }]);
      }
      this.loaded.add(own?.name ?? '');
    });
  }

  /** Call with nothing queued. Adding a key checks it. */
  async restore(): Promise<void> {
    const { connection } = this;
    const keys = this.suspended.splice(0);
    if (this.host.block.isOpen) this.unsettled.push(...keys);
    for (const [{ table, name, definition, comment }, statement] of keys) {
      // A rollback may have brought the key back, or taken its table away.
      if ((await connection.rows(NEEDS_NO_RESTORING, [table, name])).length > 0) continue;
      const add = (option: string): string =>
        `ALTER TABLE ${table} ADD CONSTRAINT ${name} ${definition}${option};
         COMMENT ON CONSTRAINT ${name} ON ${table} IS ${comment}`;
      const error = await connection.attempt(`SAVEPOINT pgkit_key; ${add('')}; RELEASE pgkit_key`);
      if (!error) continue;
      error.location = locate(statement);
      if (this.context.continuesOnError) error.hint = 'the rows are kept, and the key is now NOT VALID';
      this.context.fail(error);
      await connection.run(`ROLLBACK TO pgkit_key; RELEASE pgkit_key; ${add(' NOT VALID')}`);
    }
  }

  rolledBack(): void {
    this.suspended.push(...this.unsettled.splice(0));
  }
}
