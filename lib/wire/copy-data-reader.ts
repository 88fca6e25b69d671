const HEADER_LENGTH = 5;
const COPY_DATA = 0x64;
const EMPTY = Buffer.alloc(0);

/** Parts the data of a COPY TO from the other messages. Each row is a message, so nothing is allocated for one. */
export class CopyDataReader {
  /** The start of a header that the last chunk ended in. */
  partialHeader: Buffer = EMPTY;
  private remaining = 0;
  private isData = false;

  /** The data is moved together within the chunk, which is the caller's no longer. `other` is a copy. */
  push(input: Buffer): { data: Buffer; other: Buffer } {
    const chunk = this.partialHeader.length > 0 ? Buffer.concat([this.partialHeader, input]) : input;
    const other: Buffer[] = [];
    let { remaining, isData } = this;
    let [index, length] = [0, 0];
    while (index < chunk.length && (remaining > 0 || index + HEADER_LENGTH <= chunk.length)) {
      if (remaining === 0) {
        const size = chunk.readUInt32BE(index + 1) + 1;
        // An impossible length is left to the reader of the other messages. It must not lead backwards here.
        isData = chunk[index] === COPY_DATA && size >= HEADER_LENGTH;
        remaining = Math.max(size, HEADER_LENGTH);
        if (isData) {
          index += HEADER_LENGTH;
          remaining -= HEADER_LENGTH;
        }
      }
      const end = Math.min(chunk.length, index + remaining);
      if (isData) {
        chunk.copyWithin(length, index, end);
        length += end - index;
      } else other.push(Buffer.from(chunk.subarray(index, end)));
      remaining -= end - index;
      index = end;
    }
    Object.assign(this, { remaining, isData, partialHeader: Buffer.from(chunk.subarray(index)) });
    return { data: chunk.subarray(0, length), other: Buffer.concat(other) };
  }
}
