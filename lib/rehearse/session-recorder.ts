import type { Adaptation } from '../compat/compat-types.js';
import type { Engine } from '../engine/engine.js';
import type { Ask } from '../history/past-settings.js';
import type { StatementWatcher, Watched } from '../import/send/statement-watcher.js';
import { describe } from '../sql/description/describe.js';
import { maskPasswords } from '../sql/mask-passwords.js';
import type { SqlText } from '../sql/statement.js';
import type { Baseline } from './baseline.js';
import { changesTable, effectsOf, PROBE, stepsBetween, type Probe, type Step } from './effects.js';
import { HeldLocks } from './held-locks.js';
import { LockGate, type SeenLock } from './lock-gate.js';
import { isUnusual, strongest } from './lock-modes.js';
import type { RehearsedStatement } from './rehearsal-types.js';
import { saferForms } from './safer-forms.js';

const MAX_SQL_LENGTH = 2000;
/** A statement that takes so long matters whatever it does. */
const SLOW_SECONDS = 1;
/** INSERTs of values may come by the million. The first few into a table show what they set off. */
const MAX_INSERTS = 20;
const IDLE_KINDS = ['transaction', 'set', 'discard', 'copy'];
const IDLE_VERBS = ['show', 'prepare', 'deallocate', 'fetch', 'move', 'close', 'listen', 'unlisten', 'notify', ''];

export interface Entry {
  statement: RehearsedStatement;
  startedAt: number;
  transaction?: string | null;
}

export function blankStatement(sql: string): RehearsedStatement {
  return {
    ...{ sql, seconds: 0, locks: [], heldLocks: [], rewrites: [], scans: [], updates: [], losses: [] },
    ...{ saferForms: [], adaptations: [], findings: [], isRolledBack: false },
  };
}

/** Looks at one session before and after each statement, and notes those that matter. */
export class SessionRecorder implements StatementWatcher {
  /** The time that the looking has taken, which no statement and no lock is charged for. */
  private ownMs = 0;
  private readonly held = new HeldLocks(() => this.now());
  private current: { bytes: Buffer | undefined; entry: Entry; isNoted: boolean } | undefined;
  private readonly inserts = new Map<string, number>();
  /** Set if the running statement has committed by itself. */
  private gateLocks: SeenLock[] | undefined;

  constructor(
    private readonly branch: Engine,
    private readonly baseline: Baseline,
    private readonly processId: number,
    private readonly entries: Entry[],
  ) {}

  watches(sql: SqlText): boolean {
    const { kind, verb } = describe(sql);
    const table = plainInsertInto(sql);
    if (table !== undefined) return (this.inserts.get(table) ?? 0) < MAX_INSERTS;
    return !IDLE_KINDS.includes(kind) && !IDLE_VERBS.includes(verb);
  }

  probe(ask: Ask): Promise<Probe> {
    return this.uncharged(() => ask<Probe>(PROBE));
  }

  async watch(sql: Watched, ask: Ask, run: () => Promise<string | undefined>, earlier?: Probe): Promise<void> {
    const before = earlier ?? (await this.probe(ask));
    this.held.keepOnly(before);
    const table = plainInsertInto(sql);
    if (table !== undefined) this.inserts.set(table, (this.inserts.get(table) ?? 0) + 1);
    const entry = this.entryFor(sql);
    const { statement } = entry;
    this.held.lastThrough(statement);
    this.gateLocks = undefined;
    const started = this.now();
    statement.error = await run();
    statement.seconds = (this.now() - started) / 1000;
    // Tools find out what exists by queries that may fail.
    if (statement.error !== undefined && describe(sql).kind !== 'query') this.note();
    if (statement.error === undefined) await this.uncharged(() => this.examine(sql, entry, before, ask, started));
  }

  async outsideTransaction<Result>(sql: SqlText, run: () => Promise<Result>): Promise<Result> {
    const gate = await this.uncharged(() => LockGate.close(this.branch, this.processId));
    this.gateLocks = gate.seen;
    let ended = 0;
    const timed = (): Promise<Result> => run().finally(() => (ended = performance.now()));
    const { kind, traits } = describe(sql);
    return gate
      .watch(timed, kind === 'vacuum' && !traits.execution.vacuumsFully)
      .finally(() => (this.ownMs += performance.now() - ended));
  }

  adapted(source: Partial<Watched>, adaptation: Adaptation): void {
    this.entryFor(source).statement.adaptations.push(adaptation);
    this.note();
  }

  endTransaction(isBlock: boolean): void {
    this.held.releaseAll(isBlock);
    this.current = undefined;
  }

  private async examine(sql: Watched, entry: Entry, before: Probe, ask: Ask, started: number): Promise<void> {
    const { baseline, gateLocks, held } = this;
    const { statement } = entry;
    const description = describe(sql);
    const after = await ask<Probe>(PROBE);
    const steps = stepsBetween(before, after, baseline, gateLocks !== undefined);
    const modes = new Map(steps.map(({ original, newLocks }) => [original, newLocks]));
    for (const { oid, mode } of gateLocks ?? []) {
      const original = baseline.originals.get(oid);
      if (original) modes.set(original, [...(modes.get(original) ?? []), mode]);
    }
    // What CONCURRENTLY locks in the end is an index that nobody uses any more.
    if (gateLocks && description.traits.execution.isConcurrent)
      for (const original of modes.keys()) if (original.tableOid !== null) modes.delete(original);
    const heldLocks = held.blocking();
    const isScan = ({ scans }: Step): boolean => scans > 0;
    const matters =
      [...modes.values()].some((taken) => isUnusual(strongest(taken))) ||
      steps.some(changesTable) ||
      (steps.some(isScan) &&
        ((description.kind !== 'query' && plainInsertInto(sql) === undefined) || heldLocks.length > 0)) ||
      (description.kind === 'alter' && held.has(description.name.at(-1))) ||
      statement.seconds >= SLOW_SECONDS;
    if (!matters) return;
    Object.assign(statement, await effectsOf(steps, description.verb, baseline, ask));
    Object.assign(statement, { heldLocks, locks: held.take(modes, started) });
    const partitioned = steps.flatMap(({ original }) => (original.kind === 'p' ? original.bareName : []));
    statement.saferForms = await saferForms(sql, statement, { partitioned, major: baseline.connection.majorVersion });
    entry.transaction = after.transaction;
    this.note();
  }

  /** What compat does for a statement may come before the statement itself. */
  private entryFor({ bytes, file, line }: Partial<Watched>): Entry {
    if (this.current && bytes && this.current.bytes === bytes) return this.current.entry;
    const text = maskPasswords(bytes?.toString('utf8', 0, 8 * MAX_SQL_LENGTH) ?? '').trimEnd();
    const sql = text.length > MAX_SQL_LENGTH ? `${text.slice(0, MAX_SQL_LENGTH)} ...` : text;
    const statement = { ...blankStatement(sql), ...(file && { file, line }) };
    this.current = { bytes, entry: { statement, startedAt: performance.now() }, isNoted: false };
    return this.current.entry;
  }

  private note(): void {
    const { current } = this;
    if (current && !current.isNoted) this.entries.push(current.entry);
    if (current) current.isNoted = true;
  }

  private now(): number {
    return performance.now() - this.ownMs;
  }

  private async uncharged<Result>(work: () => Promise<Result>): Promise<Result> {
    const started = performance.now();
    return work().finally(() => (this.ownMs += performance.now() - started));
  }
}

function plainInsertInto(sql: SqlText): string | undefined {
  const description = describe(sql);
  const { insertHead, execution } = description.traits;
  return description.kind === 'insert' && insertHead && !execution.mayUpdateInstead
    ? description.table.join('.')
    : undefined;
}
