import { DROP } from '../../wire/frame-reader.js';
import { Backend } from '../../wire/messages.js';
import type { Line, ReplyWatcher } from '../relay/line.js';

const OF_RESULT: number[] = [Backend.RowDescription, Backend.DataRow, Backend.CommandComplete];
/** These are not the query's. */
const ASIDES: number[] = [Backend.ReadyForQuery, Backend.NotificationResponse];

/** Keeps what a client is sent for one query. */
export class Recording {
  /** To be used in place of the one that was given. */
  readonly line: Line;
  private frames: Buffer[] | undefined = [];
  private bytes = 0;

  constructor(
    line: Line,
    private readonly maxBytes: number,
  ) {
    const exchange = (frames: Buffer[], watch?: ReplyWatcher): Promise<void> =>
      line.exchange(frames, (type, frame) => {
        const replacement = watch?.(type, frame);
        if (replacement !== DROP && !ASIDES.includes(type)) this.keep(type, replacement ?? frame);
        return replacement;
      });
    this.line = { ...line, exchange, send: (frame) => exchange([frame]) };
  }

  /** Undefined if it was too long, or came with an error or a notice. */
  result(): Buffer | undefined {
    const { frames, bytes } = this;
    if (frames?.at(-1)?.[0] !== Backend.CommandComplete) return undefined;
    // Not a slice of Node's pool, which would keep all of that alive.
    const replies = Buffer.allocUnsafeSlow(bytes);
    frames.reduce((offset, frame) => offset + frame.copy(replies, offset), 0);
    return replies;
  }

  private keep(type: number, frame: Buffer): void {
    this.bytes += frame.length;
    if (!OF_RESULT.includes(type) || this.bytes > this.maxBytes) this.frames = undefined;
    this.frames?.push(Buffer.from(frame));
  }
}
