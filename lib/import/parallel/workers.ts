import type { Connection } from '../../engine/connection.js';
import { abortedError } from '../../errors.js';

export interface Task {
  tables: number[];
  /**
   * `shared` tasks on a table may run at once. They may also pass a `brief` one, which like an `exclusive` one runs
   * alone.
   */
  access: 'shared' | 'brief' | 'exclusive';
  /** Of the tasks that may start, the largest goes first. */
  size: number;
  /** `spareWorkers` is asked as late as can be, for how many would otherwise stay idle. */
  run(connection: Connection, spareWorkers: () => number): Promise<void>;
  /** Called when it has succeeded or failed, even for want of a session. */
  end?(): void;
}

export interface Failure<Work extends Task> {
  task: Work;
  error: unknown;
}

/**
 * Runs tasks in several sessions. Those that have a table in common keep their order. After a failure no more are
 * started. If the server refuses a further session, those that are open do the work.
 */
export class Workers<Work extends Task> {
  readonly failures: Failure<Work>[] = [];
  /** In the order given, until they have succeeded. */
  private unfinished: Work[] = [];
  private readonly running = new Map<Work, Promise<void>>();
  private readonly idle: Connection[] = [];
  private readonly sessions = new Set<Connection>();
  private isClosed = false;

  constructor(
    private width: number,
    private readonly connect: () => Promise<Connection>,
  ) {}

  get pending(): readonly Work[] {
    return this.unfinished;
  }

  get hasFreeWorker(): boolean {
    return this.running.size < this.width;
  }

  get hasSessions(): boolean {
    return this.sessions.size > 0;
  }

  get isAllowed(): boolean {
    return this.width > 0;
  }

  limit(width: number): void {
    this.width = Math.min(this.width, width);
  }

  /** Call before `add`, since a task fails if there is no session at all. False if the server refuses even one. */
  async open(): Promise<boolean> {
    if (!this.hasSessions) await this.addSession();
    return this.hasSessions;
  }

  /** Waits until the next task will start at once, or for a failure. That is for one that cannot be taken back. */
  async untilVacant(): Promise<void> {
    for (;;) {
      await this.until(() => this.hasFreeWorker);
      if (this.failures.length > 0 || this.idle.length > 0 || !this.isAllowed) return;
      await this.addSession();
    }
  }

  /** Once settled: gives the sessions back to the server. */
  async release(): Promise<void> {
    this.sessions.clear();
    await Promise.all(this.idle.splice(0).map((session) => session.close()));
  }

  add(task: Work): void {
    this.unfinished.push(task);
    this.dispatch();
  }

  /** Waits until `isEnough`, a failure, or the end of all work. */
  async until(isEnough: () => boolean): Promise<void> {
    while (this.running.size > 0 && this.failures.length === 0 && !isEnough())
      await Promise.race(this.running.values());
  }

  async settle(): Promise<void> {
    while (this.running.size > 0) await Promise.race(this.running.values());
  }

  /** Once settled: gives up the tasks that failed or never began, in their order. */
  takeBack(): Work[] {
    this.failures.length = 0;
    return this.unfinished.splice(0);
  }

  /** What is running is rolled back. */
  async close(): Promise<void> {
    this.isClosed = true;
    await Promise.all(
      Array.from(this.sessions, (session) => (this.idle.includes(session) ? session.close() : session.abort())),
    );
    await Promise.all(this.running.values());
  }

  /** When no other build is waiting, the workers that began theirs earlier are about to be idle too. */
  private spareFor(task: Work): number {
    const running = [...this.running.keys()];
    const isLast = this.unfinished.every((other) => other.access !== 'shared' || this.running.has(other));
    const ahead = running.slice(0, running.indexOf(task)).filter(({ access }) => isLast && access === 'shared');
    return Math.max(0, this.width - running.length + ahead.length);
  }

  private async addSession(): Promise<void> {
    const session = await this.connect().catch(() => undefined);
    if (!session) return this.limit(this.sessions.size);
    this.sessions.add(session);
    this.idle.push(session);
  }

  private dispatch(): void {
    if (this.failures.length > 0 || this.isClosed || !this.hasFreeWorker) return;
    /** For each table of an earlier task, whether one of those is exclusive. */
    const earlier = new Map<number, boolean>();
    const ready = this.unfinished.filter((task) => {
      const isNext = task.tables.every((table) =>
        task.access === 'shared' ? !earlier.get(table) : !earlier.has(table),
      );
      for (const table of task.tables) earlier.set(table, task.access === 'exclusive' || (earlier.get(table) ?? false));
      return isNext && !this.running.has(task);
    });
    for (const task of ready.sort((left, right) => right.size - left.size)) {
      if (this.running.size >= this.width) return;
      if ([...this.running.keys()].some((other) => clashes(task, other))) continue;
      this.running.set(
        task,
        this.run(task).then(() => {
          this.running.delete(task);
          this.dispatch();
        }),
      );
    }
  }

  private async run(task: Work): Promise<void> {
    let session = this.idle.pop();
    try {
      session ??= await this.connect();
      this.sessions.add(session);
      if (this.isClosed) throw abortedError();
      await task.run(session, () => this.spareFor(task));
      this.unfinished = this.unfinished.filter((other) => other !== task);
      task.end?.();
      this.idle.push(session);
    } catch (error) {
      if (!session && this.hasSessions && !this.isClosed) return this.limit(this.sessions.size);
      this.failures.push({ task, error });
      task.end?.();
      await session?.abort();
      if (session) this.sessions.delete(session);
    }
  }
}

function clashes(left: Task, right: Task): boolean {
  return (
    (left.access !== 'shared' || right.access !== 'shared') && left.tables.some((table) => right.tables.includes(table))
  );
}
