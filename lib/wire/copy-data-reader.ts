const HEADER_LENGTH = 5;
const COPY_DATA = 0x64;
/** Up to this length, a loop moves a row sooner than a call of copyWithin does. */
const SHORT_ROW = 256;
const EMPTY = Buffer.alloc(0);

/** Parts the data of a COPY TO from the other messages. Each row is a message, so nothing is allocated for one. */
export class CopyDataReader {
  /** The start of a header that the last chunk ended in. */
  partialHeader: Buffer = EMPTY;
  /** How many rows have begun. */
  rows = 0;
  private remaining = 0;
  private isData = false;
  /** Of the data in the current chunk. */
  private length = 0;

  /** The data is moved together within the chunk, which is the caller's no longer. `other` is a copy. */
  push(input: Buffer): { data: Buffer; other: Buffer } {
    const chunk = this.partialHeader.length > 0 ? Buffer.concat([this.partialHeader, input]) : input;
    const view = new DataView(chunk.buffer, chunk.byteOffset, chunk.length);
    const other: Buffer[] = [];
    let index = 0;
    this.length = 0;
    while (index < chunk.length) {
      if (this.remaining === 0) {
        index = this.moveShortRows(view, index);
        if (index + HEADER_LENGTH > chunk.length) break;
        const size = view.getUint32(index + 1) + 1;
        // An impossible length is left to the reader of the other messages. It must not lead backwards here.
        this.isData = chunk[index] === COPY_DATA && size >= HEADER_LENGTH;
        this.remaining = Math.max(size, HEADER_LENGTH);
        if (this.isData) {
          this.rows++;
          index += HEADER_LENGTH;
          this.remaining -= HEADER_LENGTH;
        }
      }
      const end = Math.min(chunk.length, index + this.remaining);
      if (this.isData) {
        chunk.copyWithin(this.length, index, end);
        this.length += end - index;
      } else other.push(Buffer.from(chunk.subarray(index, end)));
      this.remaining -= end - index;
      index = end;
    }
    this.partialHeader = index === chunk.length ? EMPTY : Buffer.from(chunk.subarray(index));
    return { data: chunk.subarray(0, this.length), other: other.length === 0 ? EMPTY : Buffer.concat(other) };
  }

  /** Takes whole short rows from `start` on, and gives the index of the first message that is not one. */
  private moveShortRows(view: DataView, start: number): number {
    const limit = view.byteLength - SHORT_ROW - 2 * HEADER_LENGTH;
    let { length, rows } = this;
    let index = start;
    while (index < limit && view.getUint8(index) === COPY_DATA) {
      const size = view.getInt32(index + 1) - 4;
      if (size < 0 || size > SHORT_ROW) break;
      index += HEADER_LENGTH;
      // The last word may reach three bytes too far, which is less than the header that was taken out.
      for (let offset = 0; offset < size; offset += 4)
        view.setInt32(length + offset, view.getInt32(index + offset, true), true);
      index += size;
      length += size;
      rows++;
    }
    this.length = length;
    this.rows = rows;
    return index;
  }
}
