import { NEWLINE, RETURN } from '../sql/bytes.js';

/** Gives a function that takes all but the line ends out of the first lines of a text, so that line numbers stay. */
export function lineBlanker(lines: number): (chunk: Buffer) => Buffer {
  let [left, previous] = [lines, 0];
  return (chunk) => {
    if (left === 0) return chunk;
    const ends: number[] = [];
    let index = 0;
    for (; index < chunk.length && left > 0; index++) {
      const next = chunk[index] as number;
      const isEnd = next === RETURN || (next === NEWLINE && previous !== RETURN);
      // The newline after the last return comes with the rest.
      if (isEnd && --left > 0) ends.push(NEWLINE);
      else if (isEnd) ends.push(next);
      previous = next;
    }
    return Buffer.concat([Buffer.from(ends), chunk.subarray(index)]);
  };
}
