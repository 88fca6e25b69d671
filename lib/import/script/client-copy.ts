import { measure, openSource } from '../../input/source.js';
import { TextDecoder } from '../../input/text-decoder.js';
import { countNewlines } from '../../sql/bytes.js';
import { readCopyStatement } from '../../sql/copy-statement.js';
import { stringValue, tokenize } from '../../sql/tokens.js';
import type { ImportContext } from '../import-context.js';
import type { CopyData } from '../send/copy-block.js';

/**
 * The COPY FROM STDIN that a `\copy` stands for. Without `file`, its data is in the script. Undefined for one that
 * reads no file.
 */
export function readClientCopy(command: string): { sql: Buffer; file?: string } | undefined {
  const text = { bytes: Buffer.from(command.slice(1).replace(/;\s*$/, '')), standardStrings: true };
  const copy = readCopyStatement(text);
  if (copy?.direction !== 'from' || copy.endpoint === 'program') return undefined;
  if (copy.endpoint === 'client') return { sql: text.bytes };
  const rest = { ...text, bytes: text.bytes.subarray(copy.optionsStart) };
  const [token] = tokenize(rest);
  if (!token || token.text === 'pstdin') return undefined;
  const bare = /^\S+/.exec(rest.bytes.toString('utf8', token.start))?.[0] ?? '';
  const [file, end] =
    token.kind === 'string' ? [stringValue(rest, token), token.end] : [bare, token.start + Buffer.byteLength(bare)];
  return {
    sql: Buffer.concat([text.bytes.subarray(0, copy.optionsStart), Buffer.from(' STDIN '), rest.bytes.subarray(end)]),
    file,
  };
}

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
