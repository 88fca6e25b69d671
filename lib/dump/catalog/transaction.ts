import type { Connection } from '../../engine/connection.js';
import { isSqlError, PgkitError } from '../../errors.js';
import { quoteLiteral } from '../../sql/quote.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';

const LOCK_ATTEMPTS = 5;
const BEGIN = 'BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY';

/** As pg_dump does: nothing is ambiguous, rounded, cut short by a timeout or hidden by a policy. */
const SETTINGS = {
  search_path: '',
  datestyle: 'ISO',
  intervalstyle: 'postgres',
  // The one zone that needs no file.
  timezone: 'GMT',
  extra_float_digits: '3',
  bytea_output: 'hex',
  lc_monetary: 'C',
  standard_conforming_strings: 'on',
  quote_all_identifiers: 'off',
  statement_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  transaction_timeout: '0',
  row_security: 'off',
  synchronize_seqscans: 'off',
  jit: 'off',
  restrict_nonsystem_relation_kind: 'view, foreign-table',
};

/** It takes the snapshot, if there is none yet. */
export const APPLY_SETTINGS = `
  SELECT pg_catalog.set_config(key, value, true)
  FROM pg_catalog.json_each_text(${quoteLiteral(JSON.stringify(SETTINGS))})
  WHERE pg_catalog.current_setting(key, true) IS NOT NULL`;

/** One that may not be read is reported later, if its rows are wanted. */
const READABLE_TABLES = `
  SELECT pg_catalog.format('%s.%I', relnamespace::pg_catalog.regnamespace, relname) AS name
  FROM pg_catalog.pg_class
  WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND ($1::pg_catalog.oid[] IS NULL OR oid IN (SELECT pg_catalog.unnest($1)))
    AND pg_catalog.has_schema_privilege(relnamespace, 'USAGE')
    AND pg_catalog.has_table_privilege(oid, 'SELECT')
  ORDER BY oid`;

const EXCLUSIVE_LOCKS = `
  SELECT pg_catalog.format('%s (process %s)', relation::pg_catalog.regclass, pid) AS name
  FROM pg_catalog.pg_locks JOIN pg_catalog.pg_database d ON d.oid = database
  WHERE datname = pg_catalog.current_database() AND locktype = 'relation' AND mode = 'AccessExclusiveLock'
    AND relation::pg_catalog.regclass::text = ANY ($1) ORDER BY 1 LIMIT 5`;

/**
 * Begins the transaction that a dump is read in, with the tables among `oids` locked, or else all.
 * Locking comes before the snapshot, to which a table that was truncated or rewritten since would look empty.
 */
export async function beginDump(
  connection: Connection,
  oids: readonly number[] | undefined,
  lockWaitTimeout: number | string = 0,
): Promise<void> {
  const timeout = quoteLiteral(String(lockWaitTimeout));
  for (let attempt = 1; ; attempt++) {
    const tables = (await connection.rows<{ name: string }>(READABLE_TABLES, [oids])).map(({ name }) => name);
    const lock = tables.length > 0 ? `LOCK TABLE ONLY ${tables.join(', ONLY ')} IN ACCESS SHARE MODE` : '';
    // The first limits the wait for all tables together, and the second that for a view or an index later on.
    const limits = `SET LOCAL statement_timeout = ${timeout}; SET LOCAL lock_timeout = ${timeout}`;
    try {
      await connection.run(`${BEGIN}; ${limits}; ${lock}; SET LOCAL statement_timeout = 0; ${APPLY_SETTINGS}`);
      return;
    } catch (error) {
      if (!isSqlError(error)) throw error;
      await connection.run('ROLLBACK');
      if (hasSqlState(error, SqlState.invalidParameterValue) && lockWaitTimeout !== 0)
        throw new PgkitError('usage', '--lock-wait-timeout takes milliseconds, or a time such as 30s');
      if (hasSqlState(error, SqlState.queryCanceled, SqlState.lockNotAvailable) && lockWaitTimeout !== 0) {
        const held = await connection.rows<{ name: string }>(EXCLUSIVE_LOCKS, [tables]);
        throw new PgkitError('sql', `the tables could not be locked within --lock-wait-timeout ${lockWaitTimeout}`, {
          detail: held.length > 0 ? `Others hold or await ${held.map(({ name }) => name).join(', ')}.` : undefined,
          hint: 'try again later, or leave those tables out with --exclude-table',
          server: error.server,
        });
      }
      // A table was dropped or renamed meanwhile.
      if (attempt === LOCK_ATTEMPTS || !hasSqlState(error, SqlState.undefinedTable)) throw error;
    }
  }
}

/**
 * Has another session see what the dump's first one does. It takes its locks at once or fails: a lock that waited
 * behind somebody who waits for the first session would never be granted, and the server would not see that deadlock.
 */
export async function joinDump(connection: Connection, snapshotId: string, tables: readonly string[]): Promise<void> {
  // Planning a query locks the table's indexes too.
  const locks = tables.map((table) => `SELECT FROM ONLY ${table} LIMIT 0`).join('; ');
  await connection.run(`${BEGIN}; SET TRANSACTION SNAPSHOT ${quoteLiteral(snapshotId)}; ${APPLY_SETTINGS};
    SET LOCAL lock_timeout = 1; ${locks}; SET LOCAL lock_timeout = 0`);
}

/** For a user's own SQL, which names tables, views and operators as any query would. APPLY_SETTINGS undoes it. */
export const USE_USUAL_NAMES = `
  SELECT pg_catalog.set_config(name, CASE name WHEN 'search_path'
    THEN pg_catalog.concat_ws(', ', 'pg_catalog', nullif(reset_val, ''), '"$user", public') ELSE '' END, true)
  FROM pg_catalog.pg_settings WHERE name IN ('search_path', 'restrict_nonsystem_relation_kind')`;

/** For a user's condition, in which a time without a zone is the database's. APPLY_SETTINGS undoes it too. */
export const USE_USUAL_TIMES = 'SET LOCAL timezone TO DEFAULT';
