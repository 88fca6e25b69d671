import { randomBytes } from 'node:crypto';
import { inject, onTestFinished } from 'vitest';
import { openEngine } from '../../lib/engine/open-engine.js';
import {
  importDump,
  PgkitError,
  streamQuery,
  type ImportOptions,
  type TargetOptions,
  type Warning,
} from '../../lib/index.js';
import { tempFolder } from './folders.js';

export function uniqueName(prefix: string): string {
  return `${prefix}_${randomBytes(5).toString('hex')}`;
}

export async function rowsOf(sql: string, target: TargetOptions): Promise<(string | null)[][]> {
  const rows: (string | null)[][] = [];
  for await (const event of streamQuery(sql, target)) if (event.kind === 'rows') rows.push(...event.rows);
  return rows;
}

export async function valueOf(sql: string, target: TargetOptions): Promise<string | null | undefined> {
  return (await rowsOf(sql, target)).at(-1)?.[0];
}

export async function failureOf(work: Promise<unknown>): Promise<PgkitError> {
  const error = await work.then(
    () => new Error('it was meant to fail'),
    (thrown: unknown) => thrown,
  );
  if (error instanceof PgkitError) return error;
  throw error;
}

/** Shorthands for a test that works on one database. */
export function using(target: TargetOptions) {
  const warnings: Warning[] = [];
  const importSql = (sql: string | Buffer, options: ImportOptions = {}) =>
    importDump(
      { name: 'test.sql', content: [sql] },
      { ...target, onWarning: (warning) => warnings.push(warning), ...options },
    );
  return {
    target,
    warnings,
    flags: [
      ...(target.url ? ['--url', target.url] : ['--data-dir', target.dataDir!]),
      ...(target.database ? ['-d', target.database] : []),
    ],
    import: importSql,
    importFailure: (sql: string | Buffer, options?: ImportOptions) => failureOf(importSql(sql, options)),
    rows: (sql: string) => rowsOf(sql, target),
    value: (sql: string) => valueOf(sql, target),
    /** The names of all that is in the schema `public`. */
    relations: () =>
      valueOf(
        `SELECT coalesce(string_agg(relname, ' ' ORDER BY relname), '')
         FROM pg_class WHERE relnamespace = 'public'::regnamespace`,
        target,
      ),
  };
}

/** An empty database in the shared engine, dropped when the test ends. */
export async function newDatabase(setup?: string) {
  const dataDir = inject('sharedDataDir');
  const database = uniqueName('test');
  await rowsOf(`CREATE DATABASE ${database} TEMPLATE template0`, { dataDir });
  onTestFinished(async () => {
    await rowsOf(`DROP DATABASE IF EXISTS ${database} WITH (FORCE)`, { dataDir });
  });
  if (setup) await rowsOf(setup, { dataDir, database });
  return using({ dataDir, database });
}

/** The same with another client in it, so that an import is undone by one transaction and not by the journal. */
export async function busyDatabase(setup?: string) {
  const db = await newDatabase(setup);
  await keepBusy(db.target);
  return db;
}

/** Connects a client that stays until the test ends. */
export async function keepBusy(target: TargetOptions): Promise<void> {
  const engine = await openEngine(target);
  const client = await engine.connect();
  onTestFinished(() => client.close().then(() => engine.close()));
}

export const UNDO_WAYS = [
  ['by journal', newDatabase],
  ['by one transaction', busyDatabase],
] as const;

/** A data folder of the test's own, whose engine runs until the test ends. */
export async function newCluster(setup?: string, postgres?: TargetOptions['postgres']) {
  const dataDir = tempFolder();
  const engine = await openEngine({ dataDir, postgres });
  onTestFinished(() => engine.close());
  await rowsOf(setup ?? 'SELECT', { dataDir });
  return { ...using({ dataDir }), dataDir };
}
