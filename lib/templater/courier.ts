import type { BatchGroup, Member } from './batch-group.js';
import { examine } from './expressions.js';
import { FrozenRun } from './frozen-run.js';
import type { Payoff } from './payoff.js';
import { bindAhead, trySend, type Sending, type Stored } from './send-group.js';
import { sendingOrder } from './sending-order.js';
import { readTableProfile } from './table-profile.js';
import type { Template } from './template.js';
import type { Filling, TemplaterHost } from './templater-host.js';
import { tentatively } from './tentatively.js';

/** The templater's dealings with the server: it looks tables up, and has one group at a time on its way. */
export class Courier<Insert> {
  /** The group that the server works on while the next is read. */
  private inFlight: Promise<() => Promise<void>> | undefined;
  private frozen: { run: FrozenRun; template: Template<Insert> } | undefined;
  private apart: { filling: Filling<Insert>; template: Template<Insert>; target: string } | undefined;

  constructor(
    private readonly host: TemplaterHost<Insert>,
    private readonly payoff: Payoff,
  ) {}

  async lookUp(template: Template<Insert>): Promise<void> {
    await this.land();
    const { host } = this;
    const { connection } = host;
    const ready = await host.prepareCopy(template.first);
    const needs = {
      examinesDefaults: template.wantsDefaults,
      commitsEachStatement: host.commitsEachStatement?.() ?? false,
    };
    // The look-up can fail, on a schema that is off limits for one; the INSERT will then say so itself.
    const table = ready && (await tentatively(connection, () => readTableProfile(connection, template.head, needs)));
    Object.assign(template, { table: table ?? null, isStale: false, idleClause: undefined });
    template.expressions.doubt();
    this.payoff.lookedUp();
  }

  /** Starts to send a group. False if its statements have to run as written. `isFull`: more like it may follow. */
  async launch(group: BatchGroup<Insert>, isFull: boolean): Promise<boolean> {
    const { host } = this;
    const { members } = group;
    if (this.apart && (await this.sendApart(group))) return true;
    if (group.rows < this.payoff.minRows * members.length) return false;
    const order = sendingOrder(group);
    if (!order) for (const { template } of members) template.standsAlone = true;
    if (!order) return false;
    for (const member of order) if (!(await this.isFit(member))) return false;

    const [{ template, batch }] = order as [Member<Insert>];
    const mayFreeze = isPlain(members);
    const opensTable = mayFreeze && isFull && !template.hasBeenSent;
    const bound = bindAhead(group, order);
    await (mayFreeze && this.frozen?.template === template ? this.collect() : this.land());
    for (const member of order) member.template.hasBeenSent = true;
    this.payoff.sent(group.rows);
    const filling = opensTable && !batch.needsClock && (await host.apart?.begin(template.first, batch));
    if (filling) this.apart = { filling, template, target: batch.target };
    if (filling && (await this.sendApart(group))) return true;

    await host.apart?.finish();
    const after = new Set<string>();
    for (const member of order) {
      const steps = await host.prepareCopy(member.template.first);
      if (!steps) return false;
      for (const step of steps) after.add(step);
    }
    if (opensTable) {
      const truncation = await host.freezing?.truncation(batch.table.name);
      if (truncation !== undefined) this.frozen = { run: await FrozenRun.begin(host.connection, truncation), template };
    }
    this.dispatch({ connection: host.connection, group, order, after: [...after], bound });
    // The server starts on bound values only when it has them all, and they do not leave while this thread reads on.
    if (bound.size > 0) await Promise.race([host.connection.flushed(), this.inFlight]);
    return true;
  }

  /** Afterwards the session is free for anything. */
  async land(): Promise<void> {
    await this.collect();
    const { frozen, apart } = this;
    this.frozen = this.apart = undefined;
    apart?.filling.end();
    await frozen?.run.end();
  }

  async runAsWritten(inserts: Insert[]): Promise<void> {
    await this.land();
    await this.host.apart?.finish();
    for (const insert of inserts) await this.host.runAsWritten(insert);
  }

  /** False unless the group goes on with the table that another session is filling. */
  private async sendApart(group: BatchGroup<Insert>): Promise<boolean> {
    const { members, rows, statementRows, parts } = group;
    const [{ template, batch }] = members as [Member<Insert>];
    const { apart } = this;
    if (apart?.template !== template || apart.target !== batch.target || !isPlain(members)) return false;
    if (
      batch.needsClock ||
      !(await apart.filling.add(
        batch.data,
        rows,
        parts.map(({ text }) => text),
      ))
    )
      return false;
    this.stored(group, { rows, statementRows, lastRows: statementRows.at(-1) ?? 0 });
    group.release();
    return true;
  }

  private stored({ parts }: BatchGroup<Insert>, stored: Stored): void {
    const last = parts.at(-1);
    this.host.copied(stored, () => last?.split().at(-1));
  }

  private async isFit({ template, batch }: Member<Insert>): Promise<boolean> {
    const { host } = this;
    // With a conflict, a batch can be undone though its INSERTs succeed, and they would then draw other values.
    if (batch.conflict && batch.sequences.length > 0 && !host.rewindsSequences) return false;
    if (template.isStale) await this.lookUp(template);
    if (template.table !== batch.table && JSON.stringify(template.table) !== JSON.stringify(batch.table)) return false;
    for (const expression of batch.expressions) {
      if (expression.types === undefined) {
        await this.land();
        await host.apart?.finish();
        if (!(await host.prepareCopy(template.first))) return false;
        await examine(host.connection, batch.table, expression);
        this.payoff.lookedUp();
      }
      if (!expression.types) return false;
    }
    return true;
  }

  private dispatch(sending: Sending<Insert>): void {
    const { host, frozen } = this;
    const { group } = sending;
    const accepts = host.countsEachStatement ? (stored: Stored) => stored.statementRows !== undefined : undefined;
    // The outcome waits as a function, so that a failure is thrown where it is awaited and is never unhandled.
    this.inFlight = (frozen ? frozen.run.trySend(sending) : trySend(sending, host.rewindsSequences, accepts)).then(
      (stored) => {
        group.release();
        if (stored) this.stored(group, stored);
        else this.frozen = undefined;
        return async () => {
          if (stored) return;
          await this.runAsWritten(group.inserts);
          if (frozen?.run.hasRows) await host.freezing?.lost(frozen.template.first);
        };
      },
      (error: unknown) => () => {
        throw error;
      },
    );
  }

  /** Waits for the group that is in flight. */
  private async collect(): Promise<void> {
    const { inFlight } = this;
    this.inFlight = undefined;
    if (inFlight) await (await inFlight)();
  }
}

/** Constants for one table, which draw from no sequence. */
function isPlain<Insert>(members: Member<Insert>[]): boolean {
  const isConstant = ({ batch }: Member<Insert>): boolean =>
    batch.expressions.size === 0 && !batch.conflict && batch.sequences.length === 0;
  return members.length === 1 && members.every(isConstant);
}
