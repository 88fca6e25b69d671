/** Large enough for nearly any group of INSERTs with its rows. */
const SIZE = 2.5 * 1024 * 1024;

/** Buffers of megabytes that outlive a young collection would each bring a full one nearer. */
export class BufferPool {
  private readonly spare: ArrayBufferLike[] = [];

  take(length: number): Buffer {
    if (length > SIZE) return Buffer.allocUnsafe(length);
    return Buffer.from(this.spare.pop() ?? Buffer.allocUnsafeSlow(SIZE).buffer, 0, length);
  }

  /** For one that `take` has given, and that nobody reads any more. */
  giveBack({ buffer }: Buffer): void {
    if (buffer.byteLength === SIZE) this.spare.push(buffer);
  }
}
