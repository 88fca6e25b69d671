/** Takes exact numbers of bytes from a stream of chunks. */
export class ByteReader {
  private held: Buffer = Buffer.alloc(0);

  constructor(
    private readonly input: AsyncIterator<Buffer, void>,
    private readonly cutShort: () => Error,
  ) {}

  async atEnd(): Promise<boolean> {
    while (this.held.length === 0) {
      const next = await this.input.next();
      if (next.done) return true;
      this.held = next.value;
    }
    return false;
  }

  /** Allocates nothing ahead, so a damaged length costs no memory. */
  async *pieces(length: number): AsyncGenerator<Buffer, void> {
    for (let left = length; left > 0;) {
      if (await this.atEnd()) throw this.cutShort();
      const piece = this.take(left);
      left -= piece.length;
      yield piece;
    }
  }

  async bytes(length: number): Promise<Buffer> {
    if (length <= this.held.length) return this.take(length);
    const pieces: Buffer[] = [];
    for await (const piece of this.pieces(length)) pieces.push(piece);
    return Buffer.concat(pieces);
  }

  /** Undefined, with nothing taken, if it would have to wait for some of them. */
  bytesAtHand(length: number): Buffer | undefined {
    return length <= this.held.length ? this.take(length) : undefined;
  }

  async byte(): Promise<number> {
    return (await this.bytes(1)).readUInt8();
  }

  private take(length: number): Buffer {
    const piece = this.held.subarray(0, length);
    this.held = this.held.subarray(piece.length);
    return piece;
  }
}
