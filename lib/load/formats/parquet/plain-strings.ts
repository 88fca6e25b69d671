import type { Spool } from '../../../input/spool.js';

const WINDOW = 128 * 1024;
const LENGTH_BYTES = 4;

/**
 * Gives the next of the strings that follow each other in a page, each after its length.
 * Some writers put all of a column's row group in one page, and every column has one open, so a large one goes to disk.
 */
export function plainStrings(page: Uint8Array, scratch: Spool): () => Buffer | undefined {
  if (page.length <= 2 * WINDOW) return windowed(Buffer.from(page), scratch, 0, 0);
  const start = scratch.size;
  scratch.append(page);
  return windowed(Buffer.alloc(0), scratch, start, scratch.size);
}

/** The bytes are those of `first`, and then those of the spool from `start` up to `end`. */
function windowed(first: Buffer, scratch: Spool, start: number, end: number): () => Buffer | undefined {
  let [window, index, position] = [first, 0, start];
  const has = (length: number): boolean => {
    if (index + length > window.length && position < end) {
      const from = position - (window.length - index);
      position = Math.min(end, from + Math.max(length, WINDOW));
      [window, index] = [scratch.slice(from, position), 0];
    }
    return index + length <= window.length;
  };
  return () => {
    const length = has(LENGTH_BYTES) ? LENGTH_BYTES + window.readUInt32LE(index) : undefined;
    if (length === undefined || !has(length)) return undefined;
    return window.subarray(index + LENGTH_BYTES, (index += length));
  };
}
