import type { Adaptation } from '../../compat/compat-types.js';
import type { Compat } from '../../compat/compat.js';
import type { Connection } from '../../engine/connection.js';
import type { PositionMap } from './rewriter.js';

/** A client's session that is pgkit's to use for a while. */
export interface BorrowedSession {
  connection: Connection;
  compat: Compat;
  /** Runs a simple query and gives the replies as a client would get them, without the ReadyForQuery. */
  exchange: (sql: Buffer | string, positions?: PositionMap) => Promise<Buffer[]>;
  /** The same for messages that end in a Sync. */
  exchangeMessages: (messages: Buffer) => Promise<Buffer[]>;
  isCancelled: () => boolean;
  adapted: (adaptation: Adaptation) => void;
  templated: (rows: number) => void;
}
