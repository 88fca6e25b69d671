import { PLATFORM_SCHEMAS } from '../compat/platform-parts.js';
import type { Engine } from '../engine/engine.js';
import { isSupported } from '../engine/installations/choose.js';
import { isMachineFailure, type PgkitError } from '../errors.js';
import { newerSyntax } from '../sql/newer-syntax.js';
import { quoteQualifiedName } from '../sql/quote.js';
import { hasSqlState, SqlState, SqlStateClass } from '../sqlstate.js';
import type { ImportContext } from './import-context.js';

const ALREADY_EXISTS = [
  SqlState.duplicateSchema,
  SqlState.duplicateTable,
  SqlState.duplicateObject,
  SqlState.duplicateFunction,
];

const NOT_UNDERSTOOD = [SqlState.syntaxError, SqlState.undefinedFunction, SqlState.undefinedObject];

/** Errors after which the rest of the input would fail too. */
const hopeless = new WeakSet<PgkitError>();

export interface Ending {
  engine: Engine;
  context: ImportContext;
  database: string;
  /** The database held tables before. */
  wasFilled: boolean;
  definesTables: boolean;
}

/** Gives the error that has ended an import a hint, where the cause lies with the import as a whole. */
export async function advise(error: PgkitError, ending: Ending): Promise<void> {
  const hint = await wayOn(error, ending);
  if (hint === undefined) return;
  error.hint = hint;
  hopeless.add(error);
}

/** Whether leaving out the statement that failed would get the rest in. */
export function isWorthGoingOn(error: PgkitError): boolean {
  const isOfStatement = error.code === 'sql' && error.location !== undefined && !isMachineFailure(error);
  return isOfStatement && !hasSqlState(error, SqlState.featureNotSupported) && !hopeless.has(error);
}

async function wayOn(error: PgkitError, ending: Ending): Promise<string | undefined> {
  const { engine, context, wasFilled, definesTables } = ending;
  if (hasSqlState(error, SqlState.outOfMemory) && error.hint?.includes('max_locks_per_transaction')) {
    const orRaise = engine.kind === 'embedded' ? '' : ", or raise the server's max_locks_per_transaction";
    const remedy = `name a new --database, where pgkit can commit as it goes${orRaise}`;
    return `one transaction cannot hold so many tables: ${remedy}`;
  }
  if (hasSqlState(error, SqlState.invalidCatalogName) && error.location) {
    if (engine.kind !== 'embedded') return 'on another server, pgkit creates only a database that --database names';
    if (context.preset.actions.cluster === 'repair') return 'the script has created a database of nearly that name';
  }
  const tooNew = needsNewerEngine(error, ending);
  if (tooNew !== undefined) return tooNew;
  if (context.isMigration || error.hint !== undefined) return undefined;
  if (
    context.options.mask?.length &&
    !wasFilled &&
    hasSqlState(error, SqlStateClass.dataException, SqlStateClass.integrityConstraintViolation)
  )
    return 'if a masked value is at fault, give its column a rule that suits it, such as scramble or sql:EXPRESSION';
  if (wasFilled && hasSqlState(error, ...ALREADY_EXISTS))
    return 'the database is not empty: pass --replace to import afresh, or name another with --database';
  const { schema = '', table = '' } = error.server ?? {};
  if (!wasFilled && !definesTables && PLATFORM_SCHEMAS.includes(schema))
    return `pgkit has supplied Supabase's ${schema}.${table}; if the table is your own, name its schema first`;
  if (context.tally.rows > 0) return undefined;
  if (!wasFilled && !definesTables && hasSqlState(error, SqlState.undefinedTable, SqlState.invalidSchemaName)) {
    const example = 'name its schema or migrations first, as in pgkit import schema.sql data.sql';
    return `the database has no tables, and this input creates none: ${example}`;
  }
  if (wasFilled && hasSqlState(error, SqlState.uniqueViolation) && (await holdsRows(error, ending))) {
    const afresh = 'to load them afresh, name the schema too and pass --replace';
    return `the table holds rows already, which may be these: ${afresh}`;
  }
  return undefined;
}

function needsNewerEngine(error: PgkitError, { engine, context }: Ending): string | undefined {
  const major = engine.installation?.major;
  if (major === undefined || !hasSqlState(error, ...NOT_UNDERSTOOD)) return undefined;
  const { dumpedFrom = 0 } = context.tally.totals;
  const feature = newerSyntax(error.location?.excerpt ?? '');
  const runs = `this folder runs ${major}`;
  if (feature && feature.version > major) return `this needs PostgreSQL ${feature.version}, and ${runs}`;
  if (dumpedFrom <= major || !isSupported(dumpedFrom)) return undefined;
  return `the dump is from PostgreSQL ${dumpedFrom}, and ${runs}: try pgkit engine switch ${dumpedFrom}`;
}

async function holdsRows({ server }: PgkitError, { engine, database }: Ending): Promise<boolean> {
  if (server?.schema === undefined || server.table === undefined) return false;
  try {
    const connection = await engine.connectInPassing(database);
    const query = `SELECT FROM ${quoteQualifiedName([server.schema, server.table])} LIMIT 1`;
    return (await connection.rows(query).finally(() => connection.close())).length > 0;
  } catch {
    // The table may have been the import's own.
    return false;
  }
}
