/** A file's path, or content with the name to call it by in messages. Compression is told by content. */
export type Source =
  string | { name: string; content: Iterable<Uint8Array | string> | AsyncIterable<Uint8Array | string> };
