import type { Adaptation } from '../compat/compat-types.js';
import { PgkitError } from '../errors.js';
import { Answered, placed, SideChannel, unlessAnswered } from '../server/intercept/side-channel.js';
import type { Interceptor, Line } from '../server/relay/line.js';
import { characterCount } from '../server/relay/rewriter.js';
import { hasStandardStrings, offsetIn, splitQuery } from '../server/relay/statements.js';
import { describe } from '../sql/description/describe.js';
import { readsStdin } from '../sql/description/reads-stdin.js';
import type { SqlText } from '../sql/statement.js';
import { SqlState } from '../sqlstate.js';
import { decodeLeading, encodeStep, EXTENDED_ONLY, SYNC } from '../wire/extended-query.js';
import { DROP } from '../wire/frame-reader.js';
import { Backend, decodeErrorFields, encode, Frontend } from '../wire/messages.js';
import type { Probe } from './effects.js';
import type { SessionRecorder } from './session-recorder.js';

const FOLLOWED: number[] = [Frontend.Bind, Frontend.Execute, Frontend.Sync];

interface Portal {
  sql: SqlText;
  /** Taken beforehand, if the statement is the first of its transaction. */
  probe?: Probe | undefined;
}

/** Follows a client's messages one at a time, and has the recorder look before and after each statement. */
export class ClientWatcher implements Interceptor {
  private readonly prepared = new Map<string, SqlText>();
  private readonly portals = new Map<string, Portal>();
  private latest: SqlText | undefined;
  /** From the last ReadyForQuery. */
  private isInBlock = false;
  /** Something has been bound or run since then. */
  private isInBatch = false;
  /** The engine passes over a Sync that follows the Execute of a COPY FROM STDIN. */
  private isCopying = false;
  private channel!: SideChannel;

  constructor(
    private readonly recorder: SessionRecorder,
    private readonly major: number,
  ) {}

  wants(type: number): boolean {
    return FOLLOWED.includes(type);
  }

  cancel(): void {
    // Whatever runs is the engine's to cancel.
  }

  adapted(adaptation: Adaptation): void {
    this.recorder.adapted(this.latest ?? {}, adaptation);
  }

  async take(type: number, frame: Buffer, line: Line): Promise<void> {
    // The relay passes on the messages before this one only when it has been told to hold it.
    await Promise.resolve();
    if (type === Frontend.Sync && this.isCopying) {
      this.isCopying = false;
      return line.send(frame);
    }
    const isSkipping = (await line.settle()) === 'skipping';
    this.channel = await SideChannel.open(line);
    if (type === Frontend.Sync) return this.finishWith(frame);
    const [first, second] =
      decodeLeading(frame, type === Frontend.Parse || type === Frontend.Bind ? 2 : 1)?.strings ?? [];
    if (!first || isSkipping) return line.send(frame);
    const name = first.toString('latin1');
    if (type === Frontend.Query) return this.query(frame, first);
    if (type === Frontend.Execute) return this.execute(frame, name).catch(unlessAnswered);
    if (type === Frontend.Bind) return this.bind(frame, name, second?.toString('latin1') ?? '').catch(unlessAnswered);
    this.latest = this.split(second ?? Buffer.alloc(0))?.statements[0];
    if (this.latest) this.prepared.set(name, this.latest);
    else this.prepared.delete(name);
    await this.forward([frame]);
  }

  /** The statements go one by one, within the same implicit transaction. */
  private async query(frame: Buffer, raw: Buffer): Promise<void> {
    const { channel, recorder } = this;
    const { text = raw, statements = [] } = this.split(raw) ?? {};
    this.latest = statements[0];
    if (!statements.some((sql) => recorder.watches(sql))) {
      if (statements.some(readsStdin)) return channel.line.send(frame);
      await this.finishWith(frame);
      if (statements.some(endsTransaction)) recorder.endTransaction(true);
      return;
    }
    const isFirst = !this.isInBlock && !this.isInBatch;
    const isBlock = statements.length > 1;
    // Before 18, steps that share a transaction are not a block, as the statements of one string are. LOCK needs one.
    const needsBegin =
      this.major < 18 && isFirst && isBlock && !statements.some((sql) => describe(sql).kind === 'transaction');
    try {
      if (statements.some(readsStdin)) await channel.raise(COPY_AMONG_OTHERS);
      if (needsBegin) await channel.request(encodeStep(Buffer.from('BEGIN')));
      let [counted, characters] = [0, 0];
      for (const sql of statements) {
        characters += characterCount(text.subarray(counted, (counted = offsetIn(text, sql))));
        const probe = isFirst && !isBlock ? await this.probeApart() : undefined;
        const steps = encodeStep(channel.coder.fromUtf8(sql.bytes));
        await this.run({ sql, probe }, () => this.forward(steps, characters));
      }
      if (needsBegin) await channel.request(encodeStep(Buffer.from('COMMIT')));
    } catch (error) {
      unlessAnswered(error);
      if (needsBegin) await channel.line.exchange([SYNC, encode(Frontend.Query, 'ROLLBACK')], () => DROP);
    }
    await this.finishWith(SYNC);
  }

  private async bind(frame: Buffer, portal: string, name: string): Promise<void> {
    const sql = this.prepared.get(name);
    const isFirst = !this.isInBlock && !this.isInBatch;
    this.isInBatch = true;
    this.portals.delete(portal);
    if (sql)
      this.portals.set(portal, {
        sql,
        probe: isFirst && this.recorder.watches(sql) ? await this.probeApart() : undefined,
      });
    await this.channel.line.send(frame);
  }

  private async execute(frame: Buffer, name: string): Promise<void> {
    const portal = this.portals.get(name);
    this.isCopying = portal !== undefined && readsStdin(portal.sql);
    if (!portal || this.isCopying) return this.channel.line.send(frame);
    // A portal that gives its rows in parts is run again.
    this.portals.set(name, { sql: portal.sql });
    await this.run(portal, () => this.forward([frame]));
  }

  private async run({ sql, probe }: Portal, send: () => Promise<string | undefined>): Promise<void> {
    const { recorder, channel } = this;
    this.latest = sql;
    const commitsItself = probe !== undefined && describe(sql).traits.mayCommitByItself;
    const work = commitsItself ? () => recorder.outsideTransaction(sql, send) : send;
    if (recorder.watches(sql)) await recorder.watch(sql, channel.ask, work, probe);
    else await send();
    if ((await channel.line.settle()) === 'skipping') throw new Answered();
    if (endsTransaction(sql) || commitsItself) recorder.endTransaction(!commitsItself);
  }

  /** In a transaction of its own, so that the statement is still the first of the next. CONCURRENTLY has to be. */
  private async probeApart(): Promise<Probe> {
    const { channel } = this;
    await channel.request(encodeStep(Buffer.from('BEGIN')));
    const probe = await this.recorder.probe(channel.ask);
    await channel.request(encodeStep(Buffer.from('COMMIT')));
    return probe;
  }

  /** Gives the message of an error. With a `shift`, the steps stand for a part of a simple query that starts there. */
  private async forward(frames: Buffer[], shift?: number): Promise<string | undefined> {
    const { line, coder } = this.channel;
    let message: string | undefined;
    await line.exchange(frames, (type, frame) => {
      if (type !== Backend.ErrorResponse) return shift !== undefined && EXTENDED_ONLY.has(type) ? DROP : undefined;
      message = coder.toUtf8(Buffer.from(decodeErrorFields(frame).get('M') ?? '', 'latin1')).toString();
      return placed(frame, shift ?? 0);
    });
    return message;
  }

  /** Sends a message that is answered with ReadyForQuery. */
  private async finishWith(frame: Buffer): Promise<void> {
    const wasInBlock = this.isInBlock;
    await this.channel.line.exchange([frame], (type, reply) => {
      if (type === Backend.ReadyForQuery) this.isInBlock = reply.toString('latin1', 5) !== 'I';
      return undefined;
    });
    this.isInBatch = false;
    if (!this.isInBlock) this.recorder.endTransaction(wasInBlock);
  }

  /** A copy, since the message's memory is used again. */
  private split(raw: Buffer): ReturnType<typeof splitQuery> {
    const { line, coder } = this.channel;
    const standardStrings = hasStandardStrings(line.parameters);
    return splitQuery(Buffer.from(coder.toUtf8(raw)), standardStrings, true);
  }
}

const COPY_AMONG_OTHERS = new PgkitError('sql', 'in a rehearsal, send this COPY FROM STDIN as a query of its own', {
  server: { code: SqlState.featureNotSupported },
});

function endsTransaction(sql: SqlText): boolean {
  const description = describe(sql);
  return description.kind === 'transaction' && ['commit', 'rollback'].includes(description.control.action);
}
