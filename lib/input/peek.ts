export interface Peeked {
  /** At least as many bytes as were asked for, unless the input is shorter. */
  head: Buffer;
  /** The whole input, head included. */
  chunks: AsyncGenerator<Buffer, void>;
}

export async function peek(input: AsyncIterator<Buffer, void>, length: number): Promise<Peeked> {
  const parts: Buffer[] = [];
  for (let size = 0; size < length;) {
    const { done, value } = await input.next();
    if (done) break;
    parts.push(value);
    size += value.length;
  }
  const head = Buffer.concat(parts);
  async function* chunks(): AsyncGenerator<Buffer, void> {
    if (head.length > 0) yield head;
    for (let next = await input.next(); !next.done; next = await input.next()) yield next.value;
  }
  return { head, chunks: chunks() };
}
