import { isInsert } from '../../sql/prefilters.js';
import type { SqlText } from '../../sql/statement.js';
import { SqlState } from '../../sqlstate.js';
import { blameLiteral, PreparedInserts } from '../../templater/prepared-inserts.js';
import { EXTENDED_ONLY } from '../../wire/extended-query.js';
import { Backend, decodeErrorFields, encodeErrorFields } from '../../wire/messages.js';
import { encodeCleanUp, encodePipeline, type BoundStatement } from '../../wire/pipeline-messages.js';
import type { BorrowedSession } from './borrowed-session.js';
import { characterCount, rewrite } from './rewriter.js';
import { offsetIn } from './statements.js';

/** Examining a shape takes as long as preparing saves on about so many statements. */
const MIN_RUN = 1000;
/** Fewer in a row do not repay the round trips around them. */
const MIN_BOUND = 16;
const MAX_BOUND = 1024;
const CANCEL = "DO 'BEGIN RAISE query_canceled USING MESSAGE = ''canceling statement due to user request''; END'";

/** The statements of a query string that are in no batch. Long runs of INSERTs are prepared; the rest go as written. */
export class QueuedStatements {
  private queued: SqlText[] = [];
  /** What is in flight comes first, then these, then those that are bound. */
  private written: SqlText[] = [];
  private bound: [SqlText, BoundStatement][] = [];
  private inFlight: { inserts: SqlText[]; cleanUp: Buffer; replies: Promise<Buffer[]> } | undefined;
  /** How far characters have been counted, for error positions. */
  private counted = { bytes: 0, characters: 0 };

  constructor(
    private readonly session: BorrowedSession,
    private readonly text: Buffer,
    /** Gets the client's replies, and throws if there is an error among them. */
    private readonly take: (replies: Buffer[]) => void,
  ) {}

  push(statement: SqlText): void {
    this.queued.push(statement);
  }

  /** `tail` follows in one piece. */
  async send(tail: SqlText[] = []): Promise<void> {
    const { queued, session } = this;
    this.queued = [];
    for (let start = 0, end = 0; start < queued.length; start = end) {
      const isPlain = (sql?: SqlText): boolean => sql !== undefined && isInsert(sql) && !session.compat.caresAbout(sql);
      while (isPlain(queued[end])) end++;
      end = Math.max(end, start + 1);
      if (end - start >= MIN_RUN) await this.prepare(queued.slice(start, end));
      else this.written.push(...queued.slice(start, end));
    }
    this.written = this.written.concat(tail);
    await this.sendWritten();
  }

  /** A cancel request that comes between two steps finds nothing running. */
  async stopIfCancelled(): Promise<void> {
    if (this.session.isCancelled()) this.take(await this.session.exchange(CANCEL));
  }

  private async prepare(inserts: SqlText[]): Promise<void> {
    const drain = (): Promise<void> => this.endBound().then(() => this.sendWritten());
    const prepared = new PreparedInserts(this.session.connection, drain);
    for (const insert of inserts) {
      const binding = prepared.bind(insert);
      const bound = binding instanceof Promise ? await binding : binding;
      if (bound) this.bound.push([insert, bound]);
      if (this.bound.length >= (bound ? MAX_BOUND : 1)) await this.endBound();
      if (!bound) this.written.push(insert);
    }
    await this.endBound();
  }

  /** Leaves them in flight, so that the next are bound while the server works. */
  private async endBound(): Promise<void> {
    const { bound } = this;
    this.bound = [];
    if (bound.length < MIN_BOUND) return void this.written.push(...bound.map(([insert]) => insert));
    const steps = bound.map(([, step]) => step);
    const messages = Buffer.concat(encodePipeline(steps));
    await this.sendWritten();
    await this.stopIfCancelled();
    const replies = this.session.exchangeMessages(messages);
    this.inFlight = { inserts: bound.map(([insert]) => insert), cleanUp: encodeCleanUp(steps), replies };
    // `land` throws its failure.
    replies.catch(() => undefined);
    await new Promise(setImmediate);
  }

  private async land(): Promise<void> {
    const { inFlight } = this;
    if (!inFlight) return;
    this.inFlight = undefined;
    const replies = (await inFlight.replies).filter(([type = 0]) => !EXTENDED_ONLY.has(type));
    await this.session.exchangeMessages(inFlight.cleanUp);
    const failed = inFlight.inserts[replies.filter(([type]) => type === Backend.CommandComplete).length];
    this.take(
      replies.map((reply) => (failed && reply[0] === Backend.ErrorResponse ? this.blame(failed, reply) : reply)),
    );
  }

  private blame(insert: SqlText, error: Buffer): Buffer {
    const fields = decodeErrorFields(error);
    const position = fields.has('P') ? Number(fields.get('P')) : undefined;
    const server = { code: fields.get('C') ?? SqlState.internalError, where: fields.get('W'), position };
    blameLiteral(insert, server);
    fields.delete('P');
    fields.delete('W');
    if (server.position) fields.set('P', String(this.charactersBefore(insert) + server.position));
    if (server.where) fields.set('W', server.where);
    return encodeErrorFields(Backend.ErrorResponse, fields);
  }

  private async sendWritten(): Promise<void> {
    await this.land();
    const { written, session } = this;
    const [first, last] = [written[0], written.at(-1)];
    if (!first || !last) return;
    this.written = [];
    const base = this.charactersBefore(first);
    const text = this.text.subarray(offsetIn(this.text, first), offsetIn(this.text, last) + last.bytes.length);
    const rewritten = await rewrite(session.compat, text, written, false, base);
    rewritten?.adaptations.forEach(session.adapted);
    const positions = [{ from: 0, shift: 0 }, ...(rewritten?.positions ?? [])].map(({ from, shift }) => ({
      from,
      shift: shift - base,
    }));
    this.take(await session.exchange(rewritten?.text ?? text, positions));
  }

  private charactersBefore(statement: SqlText): number {
    const { counted, text } = this;
    const bytes = offsetIn(text, statement);
    this.counted = { bytes, characters: counted.characters + characterCount(text.subarray(counted.bytes, bytes)) };
    return this.counted.characters;
  }
}
