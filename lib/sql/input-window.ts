const EMPTY = Buffer.alloc(0);

/**
 * The bytes that a splitter still needs. Slices that were handed out stay valid, because nothing is overwritten,
 * and the storage doubles, so a huge statement is gathered in linear time.
 */
export class InputWindow {
  bytes: Buffer = EMPTY;
  /** `bytes`, and the room after it. */
  private storage: Buffer = EMPTY;

  /** Drops the first `count` bytes and appends `chunk`. */
  slide(count: number, chunk: Buffer): void {
    const kept = this.bytes.length - count;
    if (kept === 0) {
      this.bytes = this.storage = chunk;
      return;
    }
    const length = kept + chunk.length;
    if (count + length <= this.storage.length) {
      this.storage = this.storage.subarray(count);
    } else {
      this.storage = Buffer.allocUnsafe(Math.max(length, 2 * kept));
      this.bytes.copy(this.storage, 0, count);
    }
    chunk.copy(this.storage, kept);
    this.bytes = this.storage.subarray(0, length);
  }

  /** Cuts the window at `index` and returns what came after. */
  cut(index: number): Buffer {
    const rest = this.bytes.subarray(index);
    this.bytes = this.storage = this.bytes.subarray(0, index);
    return rest;
  }
}
