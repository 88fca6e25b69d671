import type { Original } from './baseline.js';
import type { Probe } from './effects.js';
import { describeMode, isAtLeast, isUnusual, strongest } from './lock-modes.js';
import type { RehearsedStatement, TakenLock } from './rehearsal-types.js';

interface Held {
  original: Original;
  /** As pg_locks names it. */
  mode: string;
  since: number;
  lock: TakenLock;
}

/** The locks that a session's statements have taken. Each learns how long it lasted when it is released. */
export class HeldLocks {
  private held: Held[] = [];

  constructor(private readonly now: () => number) {}

  /** The strongest of each relation, unless one that is held, or that of an index's table, says as much. */
  take(modes: ReadonlyMap<Original, string[]>, since: number): TakenLock[] {
    const taken = [...modes].flatMap(([original, all]) => {
      const mode = strongest(all);
      return mode === undefined ? [] : { original, mode };
    });
    const byOid = (locks: Pick<Held, 'original' | 'mode'>[]): Map<number, string> =>
      new Map(locks.map(({ original, mode }) => [original.oid, mode]));
    // Only a stronger lock is ever added, so the last of each relation is its strongest.
    const [earlier, now] = [byOid(this.held), byOid(taken)];
    const isCovered = (oid: number, mode: string): boolean =>
      [earlier, now].some((each) => isAtLeast(each.get(oid), mode));
    const telling = taken
      .filter(({ original, mode }) => !isAtLeast(earlier.get(original.oid), mode))
      .filter(
        ({ original: { tableOid }, mode }) => tableOid === null || (isUnusual(mode) && !isCovered(tableOid, mode)),
      )
      .map(({ original, mode }): Held => {
        const lock: TakenLock = { table: original.name, ...describeMode(mode), until: 'statement', seconds: 0 };
        return { original, mode, since, lock };
      });
    this.held = [...this.held, ...telling];
    return telling.map(({ lock }) => lock).sort((left, right) => (left.table < right.table ? -1 : 1));
  }

  /** The strongest of each table. */
  blocking(): TakenLock[] {
    const byTable = new Map(this.held.map(({ original, lock }) => [original, lock]));
    return [...byTable.values()].filter(({ blocksWrites }) => blocksWrites);
  }

  has(bareName: string | undefined): boolean {
    return this.held.some(({ original }) => original.bareName === bareName);
  }

  /** A further statement of the transaction begins. */
  lastThrough({ file, line = 1 }: RehearsedStatement): void {
    for (const { lock } of this.held)
      Object.assign(lock, { until: 'transaction' }, file !== undefined && { lastStatement: { file, line } });
  }

  /** A return to a savepoint releases the locks that were taken since. */
  keepOnly({ relations }: Probe): void {
    const modes = new Map(relations.map(({ oid, locks }) => [oid, locks]));
    this.release(({ original, mode }) => !modes.get(original.oid)?.includes(mode));
  }

  releaseAll(isBlock: boolean): void {
    if (isBlock) for (const { lock } of this.held) lock.until = 'transaction';
    this.release(() => true);
  }

  private release(isReleased: (held: Held) => boolean): void {
    for (const { lock, since } of this.held.filter(isReleased)) lock.seconds = (this.now() - since) / 1000;
    this.held = this.held.filter((held) => !isReleased(held));
  }
}
