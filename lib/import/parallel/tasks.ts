import { DURABLE_COMMIT } from '../../engine/commit.js';
import type { Connection } from '../../engine/connection.js';
import { isSqlError, type PgkitError } from '../../errors.js';
import type { TableWork } from '../../sql/description/table-work.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { hasSqlState, SqlStateClass } from '../../sqlstate.js';
import type { ImportContext } from '../import-context.js';
import { CopyBlock, type CopyData } from '../send/copy-block.js';
import { locateError } from '../send/locate-error.js';
import { LARGE_BYTES, type Table } from './independence.js';
import type { Task } from './workers.js';

/** Enough to show the row that failed, since the server is never far behind. */
const KEPT_BYTES = 2 * 1024 * 1024;

const SETTINGS = `
  SELECT pg_catalog.json_object_agg(name, pg_catalog.current_setting(name))::pg_catalog.text AS settings
  FROM pg_catalog.pg_settings
  WHERE context IN ('user', 'superuser')
    AND name !~ '^(default_)?transaction_|^(idle_|maintenance_work_mem|temp_buffers)'`;
const ADOPT_SETTINGS = `
  SELECT pg_catalog.set_config(key, value, false) FROM pg_catalog.json_each_text($1)
  WHERE pg_catalog.current_setting(key, true) IS DISTINCT FROM value`;

/**
 * Sorting in a few runs that fit the processor's cache, and merging them, beats one sort in memory. $2 is the least
 * number of megabytes: PostgreSQL wants 32 for each process of a parallel build.
 */
const LIMIT_SORT = `
  SELECT pg_catalog.set_config(name, least(
    setting::pg_catalog.int8,
    greatest($2::pg_catalog.int8 * 1024, pg_catalog.pg_relation_size($1::pg_catalog.oid) / 8192)
  )::pg_catalog.text, true)
  FROM pg_catalog.pg_settings WHERE name = 'maintenance_work_mem'`;

/**
 * A foreign key is checked by a join. Where an index alone gives the column $2 in order, a merge is up to three times
 * as quick as the hash join that the planner prefers, whose table is too large for the processor's cache.
 */
const PREFER_MERGE = `
  SELECT pg_catalog.set_config('enable_hashjoin', 'off', true)
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attname = $2
  WHERE c.oid = $1 AND c.relallvisible > 0.9 * c.relpages AND EXISTS (
    SELECT FROM pg_catalog.pg_index i JOIN pg_catalog.pg_opclass o ON o.oid = i.indclass[0]
    WHERE i.indrelid = c.oid AND i.indkey[0] = a.attnum AND i.indpred IS NULL AND i.indcollation[0] = a.attcollation
      AND o.opcdefault AND o.opcmethod = (SELECT oid FROM pg_catalog.pg_am WHERE amname = 'btree'))`;

/**
 * All that the script's session has, whoever set it: a new session would get the database's settings as they are now.
 */
export async function readSettings(connection: Connection): Promise<string> {
  return (await connection.rows<{ settings: string }>(SETTINGS))[0]?.settings ?? '{}';
}

export interface ScriptTask extends Task {
  statement: Statement;
  /** The columns of a unique index. */
  uniqueOn?: string | undefined;
  /** What the script's own session is to run if the task has not succeeded. */
  remainder(): Statement | undefined;
  /** Whether the script's own session, which can repair what is missing, may do better after this error. */
  isWorthRetrying(error: unknown): boolean;
}

/** Runs a statement of the script in a transaction of its own. */
async function inTransaction(
  session: Connection,
  statement: Statement,
  settings: string,
  { warn }: ImportContext,
  work: () => Promise<void>,
): Promise<void> {
  session.onNotice = ({ severity, message, detail }) => {
    if (severity === 'WARNING') warn({ message, detail, location: { file: statement.file, line: statement.line } });
  };
  await session.run('BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE');
  await session.rows(ADOPT_SETTINGS, [settings]);
  await work();
  await session.run(DURABLE_COMMIT);
}

/** Two workers that want one name break a key of the catalog instead, which in order would be a plain error. */
function isAboutRows(error: PgkitError): boolean {
  return hasSqlState(error, SqlStateClass.integrityConstraintViolation) && error.server?.schema !== 'pg_catalog';
}

export function buildTasks(
  statement: Statement,
  { sharesTable, steps, uniqueOn, isBtree, referrer }: TableWork & { kind: 'index' | 'key' },
  tables: Table[],
  pending: readonly ScriptTask[],
  settings: string,
  context: ImportContext,
): ScriptTask[] {
  const task = (sql: Buffer, access: Task['access'], remainder: ScriptTask['remainder']): ScriptTask => ({
    ...{ statement, access, remainder, uniqueOn },
    tables: tables.map(({ oid }) => oid),
    size: tables.reduce((sum, { bytes }) => sum + (bytes ?? LARGE_BYTES), 0),
    isWorthRetrying: (error) => isSqlError(error) && !isAboutRows(error),
    run: (session, spareWorkers) =>
      inTransaction(session, statement, settings, context, async () => {
        // PostgreSQL's own helpers would only compete with the other sessions.
        const helpers = spareWorkers();
        await session.run(`SET LOCAL max_parallel_maintenance_workers = ${helpers}`);
        if (isBtree) await session.rows(LIMIT_SORT, [tables[0]?.oid, helpers === 0 ? 16 : 32 * (helpers + 1)]);
        if (referrer !== undefined) await session.rows(PREFER_MERGE, [tables[0]?.oid, referrer]);
        const { error } = await session.pipeline([sql]);
        if (!error) return;
        error.location = locate(statement);
        throw error;
      }),
  });
  // A foreign key takes the oldest index that fits. Attaching a key would make a child's inherited NOT NULL its own.
  const hasRival =
    uniqueOn !== undefined &&
    pending.some((other) => other.uniqueOn === uniqueOn && other.tables[0] === tables[0]?.oid);
  const runsAlone = !sharesTable || hasRival || (steps !== undefined && tables[0]?.isChild === true);
  if (!steps || runsAlone) return [task(statement.bytes, runsAlone ? 'exclusive' : 'shared', () => statement)];
  let isRedone = false;
  const attach = Buffer.from(steps.attach);
  return [
    task(Buffer.from(steps.build), 'shared', () => ((isRedone = true), statement)),
    task(attach, 'brief', () => (isRedone ? undefined : { ...statement, bytes: attach })),
  ];
}

/** An empty table is truncated first, so that its rows skip the log and are frozen as they are written. */
export function fillTask(
  statement: Statement,
  table: Table,
  data: CopyData,
  settings: string,
  context: ImportContext,
): ScriptTask {
  const { tally } = context;
  const copy = statement.bytes.toString();
  const sql = table.bytes === 0 ? `TRUNCATE ONLY ${table.name}; ${copy} (FREEZE)` : copy;

  const block = new CopyBlock(data, tally.countInFlight, KEPT_BYTES);
  return {
    ...{ statement, tables: [table.oid], access: 'exclusive', size: Infinity },
    remainder: () => undefined,
    isWorthRetrying: () => false,
    run: (session) =>
      inTransaction(session, statement, settings, context, async () => {
        const rows = await session.copyIn(sql, block.data()).catch((error: unknown) => {
          if (isSqlError(error)) error.location = block.locate(error, []) ?? locateError(statement, error);
          throw error;
        });
        tally.addRows(rows);
        tally.landed(block.linesSent);
      }),
  };
}
