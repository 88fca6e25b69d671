const HEADER_LENGTH = 5;
const EMPTY = Buffer.alloc(0);

export class ProtocolViolation extends Error {}

/**
 * What becomes of a message: undefined lets it pass as it is, a buffer goes in its place,
 * `hold` drops it and stops reading.
 */
export type Verdict = Buffer | 'hold' | undefined;

export interface FrameHandler {
  /**
   * Sees each message's type and the size of its body.
   * Tells whether it wants the message whole; if not, it streams through.
   */
  wants(type: number, size: number): boolean;
  /** `frame` includes the header. */
  handle(type: number, frame: Buffer): Verdict;
  pass(bytes: Buffer): void;
}

/**
 * Follows a stream of typed messages, in either direction,
 * passing on what it does not change in as few pieces as it came.
 */
export class FrameReader {
  /** Bytes of a streaming message that are still to come. */
  private streaming = 0;
  /** The start of a header, or of a wanted message. */
  private parts: Buffer[] = [];
  private gathered = 0;
  /** The whole length of the wanted message in `parts`; 0 while that is only a header. */
  private wanted = 0;
  private held: Buffer[] | undefined;

  constructor(private readonly handler: FrameHandler) {}

  /** Whether all that has been passed on is whole messages. */
  get isBetweenMessages(): boolean {
    return this.streaming === 0;
  }

  /** Whether no message has begun without ending. */
  get isAtRest(): boolean {
    return this.streaming === 0 && this.gathered === 0;
  }

  get isHolding(): boolean {
    return this.held !== undefined;
  }

  resume(): void {
    const { held = [] } = this;
    this.held = undefined;
    for (const chunk of held) this.push(chunk);
  }

  /** Throws ProtocolViolation, or what the handler throws. */
  push(input: Buffer): void {
    if (this.held) return void this.held.push(input);
    let chunk = input;
    if (this.gathered > 0) {
      const missing = this.wanted - this.gathered;
      if (this.wanted > 0 && chunk.length < missing) return this.keep(chunk);
      const start = Buffer.concat([...this.parts, this.wanted > 0 ? chunk.subarray(0, missing) : chunk]);
      const isWhole = this.wanted > 0;
      [this.parts, this.gathered, this.wanted] = [[], 0, 0];
      if (isWhole) {
        const verdict = this.handler.handle(start[0] as number, start);
        if (verdict === 'hold') this.held = [];
        else this.pass(verdict ?? start);
        return this.push(chunk.subarray(missing));
      }
      chunk = start;
    }
    this.scan(chunk);
  }

  private scan(chunk: Buffer): void {
    let unpassed = 0;
    let index = this.streaming;
    while (index + HEADER_LENGTH <= chunk.length) {
      const type = chunk[index] as number;
      const size = chunk.readInt32BE(index + 1) - 4;
      let isWanted: boolean;
      try {
        if (size < 0) throw new ProtocolViolation('invalid message length');
        isWanted = this.handler.wants(type, size);
      } catch (error) {
        this.pass(chunk.subarray(unpassed, index));
        this.streaming = 0;
        throw error;
      }
      const end = index + HEADER_LENGTH + size;
      if (isWanted && end > chunk.length) {
        this.wanted = end - index;
        break;
      }
      const verdict = isWanted ? this.handler.handle(type, chunk.subarray(index, end)) : undefined;
      if (verdict !== undefined) {
        this.pass(chunk.subarray(unpassed, index));
        unpassed = end;
        if (verdict === 'hold') {
          this.streaming = 0;
          this.held = [chunk.subarray(end)];
          return;
        }
        this.pass(verdict);
      }
      index = end;
    }
    this.streaming = Math.max(0, index - chunk.length);
    this.pass(unpassed === 0 && index >= chunk.length ? chunk : chunk.subarray(unpassed, index));
    if (index < chunk.length) this.keep(chunk.subarray(index));
  }

  private keep(bytes: Buffer): void {
    this.parts.push(bytes);
    this.gathered += bytes.length;
  }

  private pass(bytes: Buffer): void {
    if (bytes.length > 0) this.handler.pass(bytes);
  }
}

/** The verdict that removes a message. */
export const DROP = EMPTY;
