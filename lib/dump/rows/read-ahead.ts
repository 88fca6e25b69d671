import type { Connection } from '../../engine/connection.js';
import { blameTable } from '../explain-failure.js';

/** What a session may read before its turn has come. */
const AHEAD_BYTES = 8 * 1024 * 1024;
const MAX_AHEAD_BYTES = 48 * 1024 * 1024;
/** What the piece whose turn it is may hold. */
const CURRENT_BYTES = 1024 * 1024;

/** One COPY TO STDOUT, and as much of its output as has been read and not yet taken. */
export class Piece {
  readonly chunks: Buffer[] = [];
  size = 0;
  rows = 0;
  state: 'waiting' | 'reading' | 'read' = 'waiting';

  constructor(
    /** Made when it is needed, since it may be long. */
    readonly statement: () => string,
    /** Any session may read it, not only the first. */
    readonly isShared: boolean,
    readonly table?: string,
  ) {}
}

/**
 * Has several sessions read pieces that are taken in order. The first session never passes a piece over, so the one
 * whose turn it is always gets read, however full the others' buffers are.
 */
export class ReadAhead {
  private current = 0;
  private buffered = 0;
  private sessions = 0;
  private failure: { error: unknown } | undefined;
  private isStopped = false;
  private waiters: (() => void)[] = [];

  constructor(private readonly pieces: readonly Piece[]) {}

  /** Resolves when nothing is left for this session. A failure goes to whoever takes the rows. */
  async read(connection: Connection, isFirst: boolean): Promise<void> {
    this.sessions++;
    let table: string | undefined;
    try {
      for (const [index, piece] of this.pieces.entries()) {
        if (piece.state !== 'waiting' || !(isFirst || piece.isShared)) continue;
        [piece.state, table] = ['reading', piece.table];
        for await (const chunk of connection.copyOut(piece.statement(), (count) => (piece.rows += count))) {
          piece.chunks.push(chunk);
          piece.size += chunk.length;
          this.buffered += chunk.length;
          this.announce();
          while (!this.isStopped && this.isFull(index, piece)) await this.change();
          if (this.isStopped) return;
        }
        piece.state = 'read';
        this.announce();
        if (this.isStopped) return;
      }
    } catch (error) {
      this.failure ??= { error: blameTable(error, table) };
      this.announce();
    }
  }

  /** The output of the next `count` pieces. */
  async *take(count: number): AsyncGenerator<Buffer> {
    for (const piece of this.pieces.slice(this.current, this.current + count)) {
      for (;;) {
        if (this.failure) throw this.failure.error;
        const chunk = piece.chunks.shift();
        if (chunk) {
          piece.size -= chunk.length;
          this.buffered -= chunk.length;
          this.announce();
          yield chunk;
        } else if (piece.state === 'read') break;
        else await this.change();
      }
      this.current++;
      this.announce();
    }
  }

  stop(): void {
    this.isStopped = true;
    this.announce();
  }

  private isFull(index: number, piece: Piece): boolean {
    return index === this.current
      ? piece.size > CURRENT_BYTES
      : this.buffered > Math.min(this.sessions * AHEAD_BYTES, MAX_AHEAD_BYTES);
  }

  private change(): Promise<void> {
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  private announce(): void {
    const { waiters } = this;
    this.waiters = [];
    for (const wake of waiters) wake();
  }
}
