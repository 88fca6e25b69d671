import type { Connection } from '../engine/connection.js';

/** How a default depends on its transaction: it is plainly now(), or it reads the clock or the id in another way. */
export type ClockUse = 'plain' | 'other';

/** Both patterns are for expressions as PostgreSQL prints them. */
const READS_TRANSACTION = [
  '[[:<:]](now|today|tomorrow|yesterday|transaction_timestamp|current_(date|time|timestamp)|localtime(stamp)?)[[:>:]]',
  '[[:<:]](age|txid_current[a-z_]*|pg_current_(xact_id[a-z_]*|snapshot))[(]',
].join('|');
const PLAIN_CLOCK =
  '^[(]?((pg_catalog[.])?(now|transaction_timestamp)[(][)]|CURRENT_TIMESTAMP|LOCALTIMESTAMP)' +
  '([)]::timestamp with(out)? time zone)?$';

const EXPRESSIONS = `
  WITH defaults AS (
    SELECT adnum, pg_catalog.pg_get_expr(adbin, adrelid) AS expression FROM pg_catalog.pg_attrdef WHERE adrelid = $1),
  checks AS (
    SELECT pg_catalog.pg_get_constraintdef(oid) AS expression FROM pg_catalog.pg_constraint
    WHERE contype = 'c' AND (conrelid = $1 OR conrelid IN (SELECT relid FROM pg_catalog.pg_partition_tree($1))))`;
/** A time that pgkit supplies must not be open to comparison with the server's own, by a check or another default. */
const TAKES_TIME = `NOT EXISTS (SELECT FROM checks WHERE expression ~* $2 OR expression ~ 'clock_timestamp')
  AND NOT EXISTS (SELECT FROM defaults WHERE expression ~ 'clock_timestamp')`;

const CLOCK_DEFAULTS = `${EXPRESSIONS}
  SELECT adnum AS number,
         expression ~ $3
           AND atttypid IN ('pg_catalog.timestamp'::pg_catalog.regtype, 'pg_catalog.timestamptz'::pg_catalog.regtype)
           AND ${TAKES_TIME} AS "isPlain"
  FROM defaults JOIN pg_catalog.pg_attribute ON attrelid = $1 AND attnum = adnum
  -- A constant such as 'now'::text reads nothing, and nor does a generated column.
  WHERE expression ~* $2 AND expression !~ '^''[^'']*''::[^()]*$' AND attgenerated = ''`;

/** By column number, the defaults of a table that give another value in each transaction. */
export async function readClockDefaults(connection: Connection, table: number): Promise<Map<number, ClockUse>> {
  const rows = await connection.rows<{ number: number; isPlain: boolean }>(CLOCK_DEFAULTS, [
    table,
    READS_TRANSACTION,
    PLAIN_CLOCK,
  ]);
  return new Map(rows.map(({ number, isPlain }) => [number, isPlain ? 'plain' : 'other']));
}

/** Whether pgkit may supply the time where a row's own values call now(). */
export async function takesSuppliedTime(connection: Connection, table: number): Promise<boolean> {
  return (await connection.rows(`${EXPRESSIONS} SELECT WHERE ${TAKES_TIME}`, [table, READS_TRANSACTION])).length > 0;
}
