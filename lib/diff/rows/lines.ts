import { NEWLINE } from '../../sql/bytes.js';

/**
 * The lines that end in each chunk, with a character for each byte. Each is a string of its own, since a slice would
 * keep its whole chunk alive.
 */
export async function* linesOf(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<string[], void> {
  const unfinished: Buffer[] = [];
  for await (const chunk of chunks) {
    const lines: string[] = [];
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, (start = end + 1))) {
      if (unfinished.length === 0) lines.push(chunk.toString('latin1', start, end));
      else lines.push(Buffer.concat([...unfinished.splice(0), chunk.subarray(0, end)]).toString('latin1'));
    }
    if (start < chunk.length) unfinished.push(chunk.subarray(start));
    yield lines;
  }
}
