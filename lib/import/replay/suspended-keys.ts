import type { Connection } from '../../engine/connection.js';
import { locate } from '../../sql/locate.js';
import { quoteQualifiedName } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import { tentatively } from '../../templater/try-copy.js';
import type { ImportContext } from '../import-context.js';

/** The keys of a table and its ancestors that are being enforced, and that this role could put back. */
const KEYS = `
  SELECT conrelid::pg_catalog.regclass::pg_catalog.text AS table, pg_catalog.quote_ident(conname) AS name,
         confrelid::pg_catalog.regclass::pg_catalog.text AS referenced, pg_catalog.pg_get_constraintdef(k.oid) AS definition,
         pg_catalog.quote_nullable(pg_catalog.obj_description(k.oid, 'pg_constraint')) AS comment
  FROM pg_catalog.pg_constraint k JOIN pg_catalog.pg_class c ON c.oid = conrelid
  WHERE contype = 'f' AND conparentid = 0 AND convalidated AND c.relpersistence <> 't'
    AND (conrelid = $1::pg_catalog.oid OR conrelid IN (SELECT relid FROM pg_catalog.pg_partition_ancestors($1::pg_catalog.oid)))
    AND pg_catalog.pg_has_role(c.relowner, 'USAGE') AND pg_catalog.has_table_privilege(confrelid, 'REFERENCES')
    AND pg_catalog.current_setting('session_replication_role') <> 'replica'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgconstraint = k.oid AND tgenabled <> 'O')
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e'))`;
const NEEDS_NO_RESTORING = `SELECT FROM pg_catalog.pg_constraint WHERE conrelid = pg_catalog.to_regclass($1) AND pg_catalog.quote_ident(conname) = $2
  UNION ALL SELECT WHERE pg_catalog.to_regclass($1) IS NULL`;

interface Key {
  table: string;
  name: string;
  referenced: string;
  definition: string;
  comment: string;
}

/** Lets rows come before those that they refer to: such a foreign key is dropped, and added again once the rows have ended. */
export class SuspendedKeys {
  /** Until a key exists, no table is examined. */
  mayExist = false;
  private suspended: [Key, Statement][] = [];
  /** Put back inside a block of the script, which may yet be rolled back. */
  private unsettled: [Key, Statement][] = [];
  private readonly examined = new Set<string>();
  private readonly loaded = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly context: ImportContext,
  ) {}

  get any(): boolean {
    return this.suspended.length > 0;
  }

  async start(): Promise<void> {
    this.mayExist =
      (await this.connection.rows("SELECT FROM pg_catalog.pg_constraint WHERE contype = 'f' LIMIT 1")).length > 0;
  }

  isNew(table: string[]): boolean {
    return this.mayExist && !this.examined.has(quoteQualifiedName(table));
  }

  /** A dump's tables come in any order. In another script, only a key to an empty table is sure to be in the way. */
  async suspendFor(table: string[], statement: Statement, isDump: boolean): Promise<void> {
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
  async restore(inBlock: boolean): Promise<void> {
    const { connection } = this;
    const keys = this.suspended.splice(0);
    if (inBlock) this.unsettled.push(...keys);
    for (const [{ table, name, definition, comment }, statement] of keys) {
      // A rollback may have brought the key back, or taken its table away.
      if ((await connection.rows(NEEDS_NO_RESTORING, [table, name])).length > 0) continue;
      const add = (option: string): string =>
        `ALTER TABLE ${table} ADD CONSTRAINT ${name} ${definition}${option}; COMMENT ON CONSTRAINT ${name} ON ${table} IS ${comment}`;
      const error = await connection.attempt(`SAVEPOINT pgkit_key; ${add('')}; RELEASE pgkit_key`);
      if (!error) continue;
      error.location = locate(statement);
      if (this.context.continuesOnError) error.hint = 'the rows are kept, and the key is now NOT VALID';
      this.context.fail(error);
      await connection.run(`ROLLBACK TO pgkit_key; RELEASE pgkit_key; ${add(' NOT VALID')}`);
    }
  }

  settle(): void {
    this.unsettled = [];
  }

  rolledBack(): void {
    this.suspended.push(...this.unsettled.splice(0));
  }
}
