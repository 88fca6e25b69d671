import type { Adaptation, CompatOptions } from '../compat/compat-types.js';
import { namesOwnTable } from '../compat/own-names.js';
import type { Preset } from '../compat/presets.js';
import { openEngine } from '../engine/open-engine.js';
import type { TargetOptions } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { namesPastSetting } from '../history/past-settings.js';
import type { DatabaseOptions } from '../server/server-types.js';
import { describe } from '../sql/description/describe.js';
import { readsStdin } from '../sql/description/reads-stdin.js';
import { mayNameGrantor } from '../sql/prefilters.js';
import { splitStatements } from '../sql/splitter.js';
import type { SqlText } from '../sql/statement.js';
import { QuerySession } from './query-session.js';
import type { QueryEvent } from './query-types.js';

export interface RunOptions extends TargetOptions, CompatOptions, Pick<DatabaseOptions, 'analytics'> {
  /** What errors call the SQL. */
  file?: string;
  onAdaptation?: (adaptation: Adaptation) => void;
}

/** Apart from `streamQuery`, so that the public declarations need none of the driver's. */
export async function* runQuery(sql: string, options: RunOptions): AsyncGenerator<QueryEvent, void> {
  if (sql.includes('\0')) throw new PgkitError('input', 'the query holds a zero byte, which SQL text cannot');
  const bytes = Buffer.from(sql);
  const preset = await presetFor(bytes, options);
  const engine = await openEngine(options);
  try {
    const session = await QuerySession.open(engine, { ...options, preset, database: engine.database });
    const { connection } = session;
    try {
      // A COPY FROM STDIN would take the second query for its data. It fails anyway, which leaves nothing.
      const discards = engine.kind === 'external' && !asksForRows(bytes, connection.standardStrings);
      yield* session.run({ bytes, file: options.file ?? 'query', line: 1 }, discards);
      if (connection.inTransaction)
        options.onWarning?.({ message: 'the query left a transaction open, which was rolled back' });
    } finally {
      await session.close();
    }
  } finally {
    await engine.close();
  }
}

/** Undefined where the query can do without the relay, whose code takes a while to load. */
async function presetFor(sql: Buffer, options: RunOptions): Promise<Preset | undefined> {
  const { compat = 'strict', silentlyAccept = [], reject = [], url } = options;
  // Only the relay knows of the past, of the names of pgkit's tables, and of the role that
  // stands for postgres as a grantor.
  const needsRelay = (statement: SqlText): boolean =>
    namesPastSetting(statement) || (url === undefined && (namesGrantor(statement) || namesOwnTable(statement)));
  const isPlain = compat === 'strict' && silentlyAccept.length + reject.length === 0 && !options.analytics;
  if (isPlain && !statementsOf(sql).some(needsRelay)) return undefined;
  return (await import('../compat/presets.js')).resolvePreset(options, 'strict');
}

/** Whether cancelling the query might undo a write. */
export function mayWrite(sql: string): boolean {
  return statementsOf(Buffer.from(sql)).some((statement) => describe(statement).traits.execution.mayWrite);
}

function statementsOf(sql: Buffer, standardStrings = true): SqlText[] {
  return splitStatements(sql, { file: 'query', line: 1, standardStrings });
}

function namesGrantor(statement: SqlText): boolean {
  return mayNameGrantor(statement) && describe(statement).traits.access.namesGrantor;
}

function asksForRows(sql: Buffer, standardStrings: boolean): boolean {
  return statementsOf(sql, standardStrings).some(readsStdin);
}
