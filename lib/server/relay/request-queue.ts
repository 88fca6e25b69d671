import { Backend, encode, Frontend } from '../../wire/messages.js';
import type { PositionMap } from './rewriter.js';

interface Request {
  /** A `step` is a message of the extended protocol. A `query` and a `sync` are answered with ReadyForQuery. */
  kind: 'step' | 'query' | 'sync' | 'copy-end';
  sentAt?: number;
  positions?: PositionMap | undefined;
}

const STEP: Request = { kind: 'step' };
const COPY_END: Request = { kind: 'copy-end' };
const STEPS = new Set<number>([Frontend.Parse, Frontend.Bind, Frontend.Describe, Frontend.Execute, Frontend.Close]);
/**
 * A step that succeeds ends with exactly one of ParseComplete, BindComplete, CloseComplete, RowDescription, NoData,
 * CommandComplete, EmptyQueryResponse and PortalSuspended.
 */
const STEP_ENDS = new Set<number>(Buffer.from('123TnCIs'));

/** The requests that the engine has yet to answer, without those that it is going to ignore. */
export class RequestQueue {
  /** From the last ReadyForQuery: I, T or E. */
  status = 'I';
  private readonly waiting: Request[] = [];
  /** Steps have been sent since the last Sync. */
  private isUnsynced = false;
  /** During COPY FROM STDIN the engine ignores Sync, and after a failed step all but Sync. */
  private ignores: 'sync' | 'all-but-sync' | undefined;

  constructor(private readonly observe: ((seconds: number) => void) | undefined) {}

  get isIdle(): boolean {
    return this.waiting.length === 0 && !this.isUnsynced;
  }

  /** Undefined while replies are still to come. */
  get state(): 'synced' | 'unsynced' | 'skipping' | undefined {
    if (this.waiting.length > 0) return undefined;
    return this.ignores === 'all-but-sync' ? 'skipping' : this.isUnsynced ? 'unsynced' : 'synced';
  }

  /** Of the query that is being answered. */
  get positions(): PositionMap | undefined {
    return this.waiting[0]?.positions;
  }

  sent(type: number, positions?: PositionMap): void {
    if (this.ignores === (type === Frontend.Sync ? 'sync' : 'all-but-sync')) return;
    if (STEPS.has(type)) {
      this.isUnsynced = true;
      this.waiting.push(STEP);
    } else if (type === Frontend.Query || type === Frontend.FunctionCall || type === Frontend.Sync) {
      this.isUnsynced = false;
      this.ignores = undefined;
      const sentAt = this.observe && performance.now();
      this.waiting.push({ kind: type === Frontend.Sync ? 'sync' : 'query', sentAt, positions });
    } else if (type === Frontend.CopyDone || type === Frontend.CopyFail) {
      if (this.ignores) this.ignores = undefined;
      else if (this.waiting.length > 0) this.waiting.push(COPY_END);
    }
  }

  /** Sees the type of each reply, since only their count tells whether an error is a step's or a later query's. */
  received(type: number): void {
    if (type === Backend.CopyInResponse) this.copyBegan();
    else if (this.waiting[0] === STEP && STEP_ENDS.has(type)) this.shift();
  }

  failed(): void {
    this.ignores = undefined;
    if (this.waiting[0] !== STEP) return;
    const sync = this.waiting.findIndex(({ kind }) => kind === 'sync');
    this.waiting.splice(0, sync < 0 ? Infinity : sync);
    if (sync >= 0) return;
    this.ignores = 'all-but-sync';
    this.isUnsynced = true;
  }

  answered(): void {
    const request = this.shift();
    if (request) return this.observe?.((performance.now() - (request.sentAt ?? 0)) / 1000);
    // A COPY that fails is over without a CopyDone, and the Sync after it was answered after all.
    this.ignores = undefined;
    this.isUnsynced = false;
  }

  readyMessage(): Buffer {
    return encode(Backend.ReadyForQuery, Buffer.from(this.status));
  }

  private copyBegan(): void {
    while (this.waiting[1]?.kind === 'sync') this.waiting.splice(1, 1);
    if (this.waiting[1] === COPY_END) this.waiting.splice(1, 1);
    else this.ignores = 'sync';
    if (this.waiting.at(-1) === STEP) this.isUnsynced = true;
  }

  /** Outside a COPY, the engine passes over the end of one. */
  private shift(): Request | undefined {
    const request = this.waiting.shift();
    while (this.waiting[0] === COPY_END) this.waiting.shift();
    return request;
  }
}
