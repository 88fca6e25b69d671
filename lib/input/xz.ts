import { createRequire } from 'node:module';
import { messageOf } from '../errors.js';

type Chunks = AsyncGenerator<Buffer, void>;
type Library = typeof import('xz-decompress');

/** By the status codes of XZ Embedded, which the package wraps. */
const PROBLEMS: Partial<Record<string, string>> = {
  4: 'it needs a dictionary of more than 64 MiB; if xz -t finds it sound, unpack it with xz',
  5: 'a stream does not begin as it should',
  6: 'it asks for a filter or for SHA-256, which pgkit lacks; if xz -t finds it sound, unpack it with xz',
  7: 'a block or its checksum is wrong',
  8: 'unexpected EOF',
};

/**
 * A copy of the package serves one stream at a time, and others wait for its end: a script would wait for ever for the
 * file that it includes. So each file gets a copy, whose memory also goes with it.
 */
function loadOwnCopy(): Library {
  const require = createRequire(import.meta.url);
  const file = require.resolve('xz-decompress');
  const library = require(file) as Library;
  Reflect.deleteProperty(require.cache, file);
  return library;
}

export async function* unpackXz(chunks: Chunks): Chunks {
  const { XzReadableStream } = loadOwnCopy();
  const packed = new ReadableStream<Uint8Array>({
    async pull(controller) {
      let next = await chunks.next();
      // The decoder takes an empty chunk for the end.
      while (next.value?.length === 0) next = await chunks.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
  const reader = new XzReadableStream(packed).getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read())
      if (next.value.length > 0) yield Buffer.from(next.value.buffer, next.value.byteOffset, next.value.length);
  } catch (error) {
    const problem = PROBLEMS[/error code (\d)$/.exec(messageOf(error))?.[1] ?? ''];
    throw problem === undefined ? error : new Error(problem);
  }
}
