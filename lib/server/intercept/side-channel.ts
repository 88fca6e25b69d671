import { literal } from '../../compat/plpgsql.js';
import type { PgkitError } from '../../errors.js';
import type { Ask } from '../../history/past-settings.js';
import { dollarQuote } from '../../sql/quote.js';
import { SqlState } from '../../sqlstate.js';
import { encodeStep, SYNC } from '../../wire/extended-query.js';
import { DROP } from '../../wire/frame-reader.js';
import { Backend, decodeErrorFields, encodeErrorFields } from '../../wire/messages.js';
import { transcoderFor, type Transcoder } from '../relay/client-encoding.js';
import type { Line, ReplyWatcher } from '../relay/line.js';

/** The client has been sent an error, and the engine now ignores all but Sync. */
export class Answered extends Error {}

export function unlessAnswered(error: unknown): void {
  if (!(error instanceof Answered)) throw error;
}

/** Replies that belong to no request. */
const ASIDES = new Set<number>([Backend.NoticeResponse, Backend.ParameterStatus, Backend.NotificationResponse]);
const AS_IS: Transcoder = { toUtf8: (bytes) => bytes, fromUtf8: (bytes) => bytes };

/**
 * `shift` is added to the error's position.
 * Without it, the text that was sent is not the client's and no position is given.
 */
export function placed(frame: Buffer, shift?: number): Buffer {
  const fields = decodeErrorFields(frame);
  const position = fields.get('P');
  if (shift === undefined || position === undefined) fields.delete('P');
  else fields.set('P', String(Number(position) + shift));
  return encodeErrorFields(Backend.ErrorResponse, fields);
}

/**
 * Requests of pgkit's own within the client's session and transaction. An error is the answer to the client's message.
 */
export class SideChannel {
  static async open(line: Line): Promise<SideChannel> {
    const encoding = line.parameters.get('client_encoding');
    return new SideChannel(line, encoding === 'UTF8' ? AS_IS : await transcoderFor(encoding));
  }

  private constructor(
    readonly line: Line,
    readonly coder: Transcoder,
  ) {}

  /** Gives the replies that `shows` keeps from the client, by type. */
  async request(
    frames: Buffer[],
    shows: (type: number) => boolean = () => false,
    shift?: number,
  ): Promise<Map<number, Buffer>> {
    const hidden = new Map<number, Buffer>();
    await this.exchange(frames, (type, frame) => {
      if (type === Backend.ErrorResponse) return placed(frame, shift);
      if (ASIDES.has(type) || shows(type)) return undefined;
      hidden.set(type, Buffer.from(frame));
      return DROP;
    });
    return hidden;
  }

  /**
   * For steps whose rows have one column, which is never null. Each value is in UTF-8, and good only during the call.
   */
  async eachValue(frames: Buffer[], onValue: (value: Buffer) => void): Promise<void> {
    await this.exchange(frames, (type, frame) => {
      if (type === Backend.ErrorResponse) return placed(frame);
      if (type === Backend.DataRow) onValue(this.coder.toUtf8(frame.subarray(11)));
      return ASIDES.has(type) ? undefined : DROP;
    });
  }

  readonly ask: Ask = async <Answer>(sql: string) => this.answerIn(await this.request(this.step(sql))) as Answer;

  /**
   * Between batches this leaves none open, as VACUUM needs. It then gives undefined in a failed transaction, where the
   * client's message may be the ROLLBACK.
   */
  async askInPassing<Answer>(sql: string): Promise<Answer | undefined> {
    if ((await this.line.settle()) !== 'synced') return this.ask<Answer>(sql);
    const replies = new Map<number, Buffer>();
    await this.line.exchange([...this.step(sql), SYNC], (type, frame) =>
      ASIDES.has(type) ? undefined : (replies.set(type, frame), DROP),
    );
    const code = decodeErrorFields(replies.get(Backend.ErrorResponse) ?? Buffer.alloc(0)).get('C');
    return code === undefined || code === SqlState.inFailedSqlTransaction
      ? (this.answerIn(replies) as Answer | undefined)
      : this.ask<Answer>(sql);
  }

  /** The engine raises it, so that it aborts the transaction like any error. */
  async raise({ message, hint, server }: PgkitError): Promise<never> {
    const parts = {
      ERRCODE: server?.code ?? SqlState.internalError,
      MESSAGE: message.replaceAll('\0', ''),
      HINT: hint,
    };
    const options = Object.entries(parts).flatMap(([name, value]) =>
      value === undefined ? [] : `${name} = ${literal(value)}`,
    );
    await this.exchange(
      this.step(`DO ${dollarQuote(`BEGIN RAISE USING ${options.join(', ')}; END`)}`),
      (type, frame) => {
        if (type !== Backend.ErrorResponse) return ASIDES.has(type) ? undefined : DROP;
        const fields = decodeErrorFields(frame);
        for (const letter of 'WFLR') fields.delete(letter);
        if (server?.routine) fields.set('R', server.routine);
        return encodeErrorFields(type, fields);
      },
    );
    throw new Answered();
  }

  private async exchange(frames: Buffer[], watch: ReplyWatcher): Promise<void> {
    if ((await this.line.settle()) === 'skipping') throw new Answered();
    await this.line.exchange(frames, watch);
    if ((await this.line.settle()) === 'skipping') throw new Answered();
  }

  private step(sql: string): Buffer[] {
    return encodeStep(this.coder.fromUtf8(Buffer.from(sql)));
  }

  /** From a row of one column. */
  private answerIn(replies: Map<number, Buffer>): unknown {
    const value = replies.get(Backend.DataRow)?.subarray(11);
    return value?.length ? JSON.parse(this.coder.toUtf8(value).toString()) : undefined;
  }
}
