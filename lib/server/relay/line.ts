import type { Adaptation } from '../../compat/compat-types.js';

/** Sees a reply, and gives what the client gets instead: undefined to let it pass, DROP for nothing. */
export type ReplyWatcher = (type: number, frame: Buffer) => Buffer | undefined;

/** What a relay lets an interceptor do, while it holds back the client's further messages. */
export interface Line {
  readonly parameters: ReadonlyMap<string, string>;
  /** Sends a message as if the client had. */
  send(frame: Buffer): Promise<void>;
  /** Waits until all that was sent has been answered. `skipping`: after an error, the engine ignores all but Sync. */
  settle(): Promise<'synced' | 'unsynced' | 'skipping'>;
  /** Once settled: gives the client replies that the engine has not sent. */
  answer(replies: Buffer): void;
  /** Once settled: sends messages, and shows their replies to `watch` until the last. */
  exchange(frames: Buffer[], watch: ReplyWatcher): Promise<void>;
}

/** Steps between a client and its session, for features that the relay knows nothing of. */
export interface Interceptor {
  /** Sees the type of each message, and tells whether it wants one that is neither Query nor Parse. */
  wants(type: number): boolean;
  /** Undefined, at once, to leave the message to the relay. Otherwise it is the interceptor's to send or to answer. */
  take(type: number, frame: Buffer, line: Line): Promise<void> | undefined;
  cancel(): void;
  /** Hears at once of what compat does, and not only after the commit. */
  adapted?(adaptation: Adaptation): void;
}
