// Each of pgkit's readers as a function from chunks to a result, with no database behind it.
import { PgkitError } from '../../lib/errors.js';
import { scriptBytes } from '../../lib/import/script/script-bytes.js';
import { decompress } from '../../lib/input/decompress.js';
import { TextDecoder } from '../../lib/input/text-decoder.js';
import { CsvFile } from '../../lib/load/csv-file.js';
import { detectLayout } from '../../lib/load/layout.js';
import type { LoadOptions } from '../../lib/load/load-types.js';
import { RecordScanner } from '../../lib/load/record-scanner.js';
import { isFromStdin, readCopyStatement } from '../../lib/sql/copy-statement.js';
import { Splitter, type ScriptItem } from '../../lib/sql/splitter.js';
import { DROP, FrameReader, ProtocolViolation } from '../../lib/wire/frame-reader.js';
import { Frontend } from '../../lib/wire/messages.js';

export function* chunked(input: Buffer | string, size = 128 * 1024): Generator<Buffer, void> {
  const bytes = Buffer.from(input);
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

function streamed(chunks: Iterable<Buffer>): AsyncIterator<Buffer, void> {
  const iterator = chunks[Symbol.iterator]();
  return { next: () => Promise.resolve(iterator.next()) };
}

async function joined(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const parts = [];
  for await (const chunk of chunks) parts.push(chunk);
  return Buffer.concat(parts);
}

/** The result, or the code of the error. An error without one is thrown on. */
export async function outcome<Result>(read: () => Result | Promise<Result>) {
  try {
    return await read();
  } catch (error) {
    if (error instanceof PgkitError) return error.code;
    if (error instanceof ProtocolViolation) return 'violation';
    throw error;
  }
}

/** `declared` is announced after the first chunk, whose second half is taken back as unscanned. */
export async function decode(chunks: Iterable<Buffer>, declared?: string): Promise<Buffer> {
  const decoder = new TextDecoder(streamed(chunks), { here: () => ({ file: 'text', line: 1 }), onGuess() {} });
  const parts = [];
  for (let chunk = await decoder.read(); chunk; chunk = await decoder.read()) {
    if (declared === undefined || parts.length > 0) parts.push(chunk);
    else {
      const half = chunk.length >> 1;
      parts.push(chunk.subarray(0, half), await decoder.declare(declared, chunk.subarray(half)));
    }
  }
  return Buffer.concat(parts);
}

export function split(chunks: Iterable<Buffer>): ScriptItem[] {
  const splitter = new Splitter('script', new Map([['a', '1']]));
  const items: ScriptItem[] = [];
  const drain = () => {
    for (let item = splitter.next(); item; item = splitter.next()) {
      items.push(item);
      if (item.kind === 'statement' && isFromStdin(readCopyStatement(item))) splitter.beginCopyData();
    }
  };
  for (const chunk of chunks) {
    splitter.push(chunk);
    drain();
  }
  splitter.end();
  drain();
  return items;
}

export const unpacked = (chunks: Iterable<Buffer>) => joined(decompress(streamed(chunks), 'packed'));

/** A dump of any format, or the path of a directory archive, as a script. */
export async function script(source: Iterable<Buffer> | string): Promise<string> {
  const closed = new AbortController();
  const chunks = scriptBytes(typeof source === 'string' ? source : { name: 'dump', content: source }, closed);
  return (await joined(chunks).finally(() => closed.abort())).toString('latin1');
}

/** The layout of a file, and the number of fields in each row. */
export async function csv(chunks: Iterable<Buffer>, options: Partial<LoadOptions> = {}) {
  const file = await CsvFile.open({ name: 'rows', content: chunks }, undefined, undefined);
  try {
    const layout = await detectLayout(file, options, undefined);
    const scanner = new RecordScanner(layout.dialect);
    const widths: number[] = [];
    const batches = file.records(scanner, layout.skipped, () => widths.push(scanner.count));
    while (!(await batches.next()).done);
    return { layout, widths };
  } finally {
    await file.close();
  }
}

/** Takes out each Query, holding the stream at each Parse as the relay does. */
export function frames(chunks: Iterable<Buffer>) {
  const [taken, passed] = [[], []] as [Buffer[], Buffer[]];
  const reader = new FrameReader({
    wants: (type) => type === Frontend.Query || type === Frontend.Parse,
    handle: (type, frame) => (taken.push(frame), type === Frontend.Parse ? 'hold' : DROP),
    pass: (bytes) => passed.push(bytes),
  });
  for (const chunk of chunks) {
    reader.push(chunk);
    while (reader.isHolding) reader.resume();
  }
  return { taken, passed: Buffer.concat(passed), isAtRest: reader.isAtRest };
}
