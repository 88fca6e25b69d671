import { skipSpace } from '../sql/bytes.js';
import { describe } from '../sql/description/describe.js';
import { readInsertHead, sameTarget, startsWithHead } from '../sql/insert-head.js';
import type { SqlText } from '../sql/statement.js';
import { BatchGroup } from './batch-group.js';
import { Courier } from './courier.js';
import { Payoff } from './payoff.js';
import { newTemplate, type Template } from './template.js';
import type { TemplaterHost } from './templater-host.js';

/** For telling that a few long statements may hold enough rows. */
const BYTES_PER_ROW = 64;
/** The statements of a group are kept until it has succeeded, so this bounds memory. */
const GROUP_BYTES = 1024 * 1024;
const MAX_TEMPLATES = 32;

/** Gathers runs of INSERTs and sends their rows in batches, wherever that gives the same result. */
export class Templater<Insert extends SqlText> {
  /** Those of the current run, which is the INSERTs since the last statement of another kind. Newest first. */
  private templates: Template<Insert>[] = [];
  /** Statements of the run that are in no batch yet, each with the index at which its rows start. */
  private waiting: [Template<Insert>, Insert, number][] = [];
  private waitingSize = 0;
  private readonly spareStorage: Buffer[] = [];
  private group = new BatchGroup<Insert>(this.spareStorage);
  private readonly payoff = new Payoff();
  private readonly courier: Courier<Insert>;

  constructor(host: TemplaterHost<Insert>) {
    this.courier = new Courier(host, this.payoff);
  }

  /** When true, call `flush` before adding more. */
  get isFull(): boolean {
    return this.hasEnoughWaiting || this.group.size >= GROUP_BYTES;
  }

  private get hasEnoughWaiting(): boolean {
    const { minRows } = this.payoff;
    return this.waiting.length >= minRows || this.waitingSize >= minRows * BYTES_PER_ROW;
  }

  /**
   * The hot path: takes whole statements straight from a script's text, for as long as they fit the open group, and
   * gives the index after the last one's semicolon. The caller then passes them to `remember`.
   */
  readonly consume = (bytes: Buffer, start: number, standardStrings: boolean): number => {
    const { group } = this;
    let end = start;
    if (this.templates.length === 0 || this.waiting.length > 0) return end;
    while (group.size + end - start < GROUP_BYTES) {
      const next = skipSpace(bytes, end);
      const template = this.templateAt(bytes, next);
      if (!template) break;
      const semicolon = group.add(template, bytes, next + template.head.text.length, standardStrings, false);
      if (semicolon < 0) break;
      end = semicolon + 1;
    }
    group.size += end - start;
    return end;
  };

  /** `text` is what `consume` has just taken. `split` is called only if its statements have to run as written. */
  remember(text: Insert, split: () => Insert[]): void {
    this.group.parts.push({ text, split });
  }

  /** Takes a statement that is like an earlier one of the current run. */
  continueRun(insert: Insert): boolean {
    const template = this.templateAt(insert.bytes, 0) ?? this.respelled(insert);
    if (!template) return false;
    const rowsStart = template.head.text.length;
    if (this.waiting.length > 0 || !this.addToGroup(template, insert, rowsStart)) {
      this.waiting.push([template, insert, rowsStart]);
      this.waitingSize += insert.bytes.length;
    }
    return true;
  }

  /** Takes a statement if it can be the first of its kind in a run. Otherwise it ends the run. */
  async startRun(insert: Insert): Promise<boolean> {
    const head = readInsertHead(insert);
    if (!head) return this.endRun().then(() => false);
    // The last group of one table may still be in flight while the next table is read.
    await this.sendAll();
    this.templates = [newTemplate(insert, head), ...this.templates.slice(0, MAX_TEMPLATES - 1)];
    return this.continueRun(insert);
  }

  /** Afterwards, all that was taken has been run or handed back to the host. */
  async endRun(): Promise<void> {
    if (this.templates.length === 0) return;
    await this.sendAll();
    await this.courier.land();
    this.templates = [];
  }

  async flush(): Promise<void> {
    const { waiting } = this;
    const isWorthLooking = this.hasEnoughWaiting;
    [this.waiting, this.waitingSize] = [[], 0];
    for (const [template, insert, rowsStart] of waiting) {
      if (template.table === undefined && isWorthLooking) await this.courier.lookUp(template);
      await this.place(template, insert, rowsStart);
    }
    if (this.group.size >= GROUP_BYTES) await this.closeGroup();
  }

  private templateAt(bytes: Buffer, start: number): Template<Insert> | undefined {
    for (const template of this.templates) if (startsWithHead(bytes, start, template.head)) return template;
    return undefined;
  }

  private respelled(insert: Insert): Template<Insert> | undefined {
    const head = this.templates.length > 0 ? readInsertHead(insert) : undefined;
    const template = head && this.templates.find((known) => sameTarget(head, known.head));
    return template && Object.assign(template, { head });
  }

  private async sendAll(): Promise<void> {
    await this.flush();
    await this.closeGroup();
  }

  /** Puts a statement in the open group, or else in a new one, or else on the slow path. */
  private async place(template: Template<Insert>, insert: Insert, rowsStart: number): Promise<void> {
    if (this.addToGroup(template, insert, rowsStart)) return;
    if (this.group.rows > 0) {
      await this.closeGroup();
      if (this.addToGroup(template, insert, rowsStart)) return;
    }
    if (this.group.neededDefaults(template) && !template.wantsDefaults) {
      template.wantsDefaults = true;
      await this.courier.lookUp(template);
      return this.place(template, insert, rowsStart);
    }
    // A trigger, or a function that the rows call, could alter any table or the search path.
    const isHarmless =
      template.table &&
      !template.isStale &&
      !this.group.neededDefaults(template) &&
      describe(insert).traits.callsNothing;
    if (!isHarmless) this.doubtAll();
    await this.courier.runAsWritten([insert]);
  }

  private addToGroup(template: Template<Insert>, insert: Insert, rowsStart: number): boolean {
    const { group } = this;
    if (group.add(template, insert.bytes, rowsStart, insert.standardStrings, true) < 0) return false;
    group.parts.push({ text: insert, split: () => [insert] });
    group.size += insert.bytes.length;
    return true;
  }

  private async closeGroup(): Promise<void> {
    const { group, courier } = this;
    if (group.rows === 0) return;
    this.group = new BatchGroup(this.spareStorage);
    if (await courier.launch(group, group.size >= GROUP_BYTES)) return;
    const isUnexamined = group.members.some(
      ({ template, batch }) =>
        template.isStale || template.table !== batch.table || [...batch.expressions].some(({ types }) => !types),
    );
    if (isUnexamined) this.doubtAll();
    group.release();
    await courier.runAsWritten(group.inserts);
  }

  private doubtAll(): void {
    for (const template of this.templates) template.isStale = true;
  }
}
