import { Backend, encode, Frontend } from '../../wire/messages.js';
import type { PositionMap } from './rewriter.js';

interface Request {
  isSync: boolean;
  sentAt: number;
  positions: PositionMap | undefined;
}

/** The requests that the engine has yet to answer with ReadyForQuery. */
export class RequestQueue {
  /** From the last ReadyForQuery: I, T or E. */
  status = 'I';
  private readonly waiting: Request[] = [];
  /** Extended-query messages have been sent since the last Sync. */
  private isUnsynced = false;
  /** A COPY FROM STDIN that was started by Execute is under way, in which the engine ignores Sync. */
  private ignoresSync = false;

  constructor(private readonly observe: ((seconds: number) => void) | undefined) {}

  get isIdle(): boolean {
    return this.waiting.length === 0 && !this.isUnsynced;
  }

  /** Of the query that is being answered. */
  get positions(): PositionMap | undefined {
    return this.waiting[0]?.positions;
  }

  sent(type: number, positions?: PositionMap): void {
    if (type === Frontend.CopyDone || type === Frontend.CopyFail) this.ignoresSync = false;
    if (type === Frontend.Query || type === Frontend.FunctionCall || (type === Frontend.Sync && !this.ignoresSync)) {
      this.isUnsynced = false;
      this.waiting.push({ isSync: type === Frontend.Sync, sentAt: this.observe ? performance.now() : 0, positions });
    } else if (
      type === Frontend.Parse ||
      type === Frontend.Bind ||
      type === Frontend.Execute ||
      type === Frontend.Describe
    ) {
      this.isUnsynced = true;
    }
  }

  copyBegan(): void {
    if (this.waiting[0]?.isSync === false) return;
    this.waiting.shift();
    this.ignoresSync = this.isUnsynced = true;
  }

  answered(): void {
    const request = this.waiting.shift();
    // A COPY that fails is over without a CopyDone, and the Sync after it was answered after all.
    if (!request) this.ignoresSync = this.isUnsynced = false;
    else this.observe?.((performance.now() - request.sentAt) / 1000);
  }

  readyMessage(): Buffer {
    return encode(Backend.ReadyForQuery, Buffer.from(this.status));
  }
}
