import { addAbortSignal, Readable } from 'node:stream';
import type { Source } from './source-type.js';

const MAX_BYTES = 1024 * 1024;
const PATIENCE_MS = 300;

export interface ReadAhead {
  /** To be read in the place of the one that was given. */
  source: Source;
  /** Whether all of it is at hand, so that reading it waits for nobody. */
  isWhole: Promise<boolean>;
  close(): void;
}

/** Reads the start of a stream, for a short while. A named pipe is not opened, which could take for ever. */
export function readAhead(source: Source): ReadAhead {
  if (typeof source === 'string' || !(Symbol.asyncIterator in Object(source.content)))
    return { source, isWhole: Promise.resolve(typeof source !== 'string'), close: () => undefined };
  const { name, content } = source;
  const closed = new AbortController();
  const stream = content instanceof Readable ? content : Readable.from(content, { highWaterMark: 1 });
  addAbortSignal(closed.signal, stream).on('error', () => undefined);
  const chunks = (stream as AsyncIterable<Uint8Array | string>)[Symbol.asyncIterator]();
  const reads: ReturnType<typeof chunks.next>[] = [];

  async function gather(): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    const overdue = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, PATIENCE_MS, undefined)));
    try {
      for (let size = 0; size < MAX_BYTES;) {
        const read = chunks.next();
        reads.push(read);
        // A failure is thrown where the content is read.
        const next = await Promise.race([read.catch(() => undefined), overdue]);
        if (!next || next.done) return next !== undefined;
        size += Math.max(1, next.value.length);
      }
      return false;
    } finally {
      clearTimeout(timer);
    }
  }

  const isWhole = gather();
  const close = (): void => closed.abort();
  const again = new Readable({
    objectMode: true,
    highWaterMark: 1,
    read() {
      isWhole
        .then(() => reads.shift() ?? chunks.next())
        .then((next) => this.push(next.done ? null : next.value))
        .catch((error: unknown) => this.destroy(error as Error));
    },
    destroy(error, done) {
      close();
      done(error);
    },
  });
  return { source: { name, content: again }, isWhole, close };
}
