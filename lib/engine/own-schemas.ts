/*
 * The schemas that pgkit keeps in a user's database. Their names begin with pg_toast, the one prefix that every tool
 * passes over: Drizzle would drop any other pg_ schema. PostgreSQL gives a meaning only to pg_toast itself and to
 * pg_toast_temp_N. A superuser may create such a schema while allow_system_table_mods is on.
 */

export interface OwnSchema {
  readonly name: string;
  /** What the first release called it. Templates still do, and another server may still have it under this name. */
  readonly formerName: string;
}

/** What stand-ins share: their helpers, and the calls and options that they keep. */
export const SUPPORT: OwnSchema = { name: 'pg_toast_pgkit', formerName: 'pgkit' };

/** A database's past. */
export const HISTORY: OwnSchema = { name: 'pg_toast_pgkit_history', formerName: 'pg_kit_history' };

/** The table `migrations`. Dumps and other servers have it under the former name, which pg_dump and pg_upgrade keep. */
export const MIGRATIONS: OwnSchema = { name: 'pg_toast_pgkit_migrations', formerName: 'pgkit_history' };

/** Only in the throw-away branch of a rehearsal. */
export const REHEARSAL = 'pg_toast_pgkit_rehearsal';

/** Runs SQL that creates or renames one of them. */
export function allowingOwnSchemas(sql: string): string {
  return `SET LOCAL allow_system_table_mods = on; ${sql}; SET LOCAL allow_system_table_mods = off`;
}
