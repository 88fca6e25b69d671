import { measure, openSource } from '../../input/source.js';
import { TextDecoder } from '../../input/text-decoder.js';
import { countNewlines } from '../../sql/bytes.js';
import type { ImportContext } from '../import-context.js';
import type { CopyData } from '../send/copy-block.js';

/** A file's rows. Unless the COPY names their encoding or is binary, they are decoded as a script would be. */
export function fileData(
  file: string,
  isRaw: boolean,
  encoding: string | undefined,
  { signal, warn }: ImportContext,
): CopyData & { close(): void } {
  measure(file);
  const source = openSource(file, signal);
  let line = 1;
  const decoder = new TextDecoder(source.chunks, {
    here: () => ({ file, line }),
    onGuess: (location) => warn({ message: 'this file is not UTF-8: reading it as Windows-1252', location }),
  });
  return {
    begin: () => ({ file, line }),
    async read() {
      if (encoding !== undefined && decoder.encoding === undefined) await decoder.insist(encoding);
      const bytes = isRaw ? ((await source.chunks.next()).value ?? undefined) : await decoder.read();
      const newlines = bytes ? countNewlines(bytes) : 0;
      line += newlines;
      return bytes && { bytes, newlines };
    },
    close: () => source.close(),
  };
}
