import { importDump, PgkitError, type TargetOptions } from '../../../lib/index.js';
import { run } from '../processes.js';
import type { ScratchDatabase } from './scratch-database.js';
import { statementsOf, textOf, type Script } from './scripts.js';
import { differences, type StoredData } from './stored-data.js';

/** The first is undone by journal, and the other two by one transaction. */
export type Way = 'alone' | 'beside a client' | 'by URL';

export interface Outcome {
  /** The SQLSTATE and the statement at which the script stopped. */
  failure: string | undefined;
  data: StoredData | undefined;
}

export interface ImportOutcome extends Outcome {
  before: StoredData | undefined;
  warnings: string[];
  refused: boolean;
  templatedRows: number;
}

export async function runPsql(script: Script, db: ScratchDatabase): Promise<Outcome> {
  await db.reset(script.objectsExist ? textOf(script.objects) : '');
  const stops = script.onError === 'stop';
  const args = ['-Xq', '-v', 'VERBOSITY=sqlstate', '-v', `ON_ERROR_STOP=${stops}`, '-f', '-', db.url];
  const { status, stderr } = await run('psql', args, { input: textOf(statementsOf(script)), env: { LC_ALL: 'C' } });
  const [, line, code] = (status === 3 && /^psql:<stdin>:(\d+): ERROR: +(\w{5})/m.exec(stderr)) || [];
  if (status !== 0 && !code) throw new Error(`psql exited with ${status}:\n${stderr}`);
  return { failure: code && failureAt(script, code, Number(line)), data: await db.read() };
}

export async function runImport(script: Script, db: ScratchDatabase, way: Way): Promise<ImportOutcome> {
  const isNew = way === 'alone' && !script.objectsExist && script.seed % 2 === 0;
  await (isNew ? db.drop() : db.reset(script.objectsExist ? textOf(script.objects) : ''));
  const before = await db.read();
  const warnings: string[] = [];
  const target: TargetOptions = way === 'by URL' ? { url: db.url } : { dataDir: db.dataDir, database: db.name };
  const load = () =>
    importDump(
      { name: 'script.sql', content: [textOf(statementsOf(script))] },
      { ...target, compat: 'strict', onError: script.onError, onWarning: ({ message }) => warnings.push(message) },
    );
  const result = await (way === 'beside a client' ? db.inside(load) : db.untilUnused().then(load)).catch(
    (error: unknown) => {
      if (error instanceof PgkitError) return error;
      throw error;
    },
  );
  const failed = result instanceof PgkitError;
  const errors = failed ? [result] : result.failures.map(({ error }) => error);
  return {
    before,
    data: await db.read(),
    failure: failed ? failureAt(script, result.server?.code ?? result.message, result.location?.line) : undefined,
    warnings,
    refused: errors.some(({ code }) => code === 'refused'),
    templatedRows: failed ? 0 : result.templatedRows,
  };
}

/** Within a COPY block psql names the last line and pgkit the row, so a failure is placed at its statement's first. */
function failureAt(script: Script, code: string, line = Infinity): string {
  let first = 1;
  for (const statement of statementsOf(script)) {
    const lines = statement.split('\n');
    if (line < first + lines.length) return `${code} at line ${first}, ${lines[0]}`;
    first += lines.length;
  }
  return `${code} at no line`;
}

export interface Verdict {
  /** `announced`: it differs, after a warning or a refusal. */
  kind: 'equal' | 'equal, with a warning' | 'announced' | 'wrong';
  reasons: string[];
}

export function judge(psql: Outcome, pgkit: ImportOutcome, way: Way): Verdict {
  const warned = pgkit.warnings.some((message) => message.startsWith("the result may differ from psql's"));
  const committed = pgkit.warnings.some((message) => message.includes('cannot be all or nothing'));
  if (way === 'alone' && (warned || committed)) return { kind: 'wrong', reasons: pgkit.warnings };

  const absent = { database: ['(absent)'] };
  const remains = pgkit.failure && !committed ? differences(pgkit.before ?? absent, pgkit.data ?? absent) : [];
  if (remains.length > 0) return { kind: 'wrong', reasons: [`${pgkit.failure}, but left changes`, ...remains] };

  const reasons =
    psql.failure !== pgkit.failure
      ? [`psql: ${psql.failure ?? 'no failure'}`, `pgkit: ${pgkit.failure ?? 'no failure'}`]
      : psql.failure
        ? []
        : differences(psql.data ?? absent, pgkit.data ?? absent);
  if (reasons.length === 0) return { kind: warned ? 'equal, with a warning' : 'equal', reasons };
  return { kind: way !== 'alone' && (warned || pgkit.refused) ? 'announced' : 'wrong', reasons };
}
