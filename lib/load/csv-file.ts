import type { Warning } from '../engine/target-options.js';
import { PgkitError } from '../errors.js';
import { describeEncoding } from '../input/encodings.js';
import { recogniseBinary, recogniseText, type Recognised } from '../input/foreign-formats.js';
import { peek } from '../input/peek.js';
import type { Source } from '../input/source-type.js';
import { measure, nameOf, openSource } from '../input/source.js';
import { Spool } from '../input/spool.js';
import { TextDecoder } from '../input/text-decoder.js';
import { countNewlines } from '../sql/bytes.js';
import { unpack } from './bundled-file.js';
import { settleEncoding } from './file-encoding.js';
import { convert, convertWorkbook, HEAD_BYTES } from './formats/convert.js';
import type { Conversion, Converted } from './formats/converted.js';
import { isGap } from './formats/plain-csv.js';
import { lineBlanker } from './line-blanker.js';
import type { LoadOptions } from './load-types.js';
import { NEEDS_MORE, type RecordScanner } from './record-scanner.js';

const MAX_RECORD_BYTES = 256 * 1024 * 1024;
const SAMPLE_BYTES = 256 * 1024;

const ADVICE: Partial<Record<Recognised['kind'], string>> = {
  json: 'leave out --format to load it as JSON',
  sql: 'use pgkit import for SQL',
  archive: 'use pgkit import for it',
  zip: 'unpack it first',
};

/** Gets the record that the scanner has just found, from `start` up to `end`. */
export type RecordVisitor = (bytes: Buffer, start: number, end: number, line: number) => void;

/** An input that can be read more than once, as it takes to settle a column over the whole of it. */
export class CsvFile {
  /** In PostgreSQL's spelling, once a pass has met something that tells. */
  encoding: string | undefined;
  converted: Converted | undefined;
  /** So many lines at the top are read as empty. */
  skippedLines = 0;
  onWarning: ((warning: Warning) => void) | undefined;
  private detected: Promise<string> | undefined;
  onRead: ((bytes: number) => void) | undefined;

  private constructor(
    readonly name: string,
    readonly size: number,
    private readonly origin: string | Spool,
    private readonly declared: string | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /**
   * A stream is copied to a temporary file first, and so is the file in a ZIP or tar file.
   * A workbook, JSON or Parquet is copied as CSV.
   */
  static async open(
    source: Source,
    encoding: string | undefined,
    signal: AbortSignal | undefined,
    options: LoadOptions = {},
  ): Promise<CsvFile> {
    const [name, size] = [nameOf(source), measure(source)];
    const content = await unpack(source, signal, (workbook) => convertWorkbook(workbook, name, options));
    const copied = ({ csv, converted }: Conversion): CsvFile =>
      Object.assign(new CsvFile(name, csv.size, csv, 'UTF8', signal), { converted });
    if (typeof content !== 'string' && !(content instanceof Spool)) return copied(content);
    const file = new CsvFile(name, typeof content === 'string' ? (size ?? 0) : content.size, content, encoding, signal);
    const conversion = await file.convert(options).catch(async (error: unknown) => {
      await file.close();
      throw error;
    });
    if (!conversion) return file;
    await file.close();
    if (file.encoding !== undefined && file.encoding !== 'UTF8')
      conversion.converted.notes.push(describeEncoding(file.encoding));
    return copied(conversion);
  }

  async *bytes(): AsyncGenerator<Buffer, void> {
    const { origin, name } = this;
    const opened = openSource(
      typeof origin === 'string' ? origin : { name, content: origin.read() },
      this.signal,
      (count) => this.onRead?.(count),
    );
    try {
      yield* (await peek(opened.chunks, 0)).chunks;
    } finally {
      opened.close();
    }
  }

  /** The first text of the file, and whether that is all of it. Throws if the file is of another kind. */
  async sample(): Promise<{ text: Buffer; isWhole: boolean }> {
    for await (const head of this.bytes()) {
      this.refuse(recogniseBinary(head));
      break;
    }
    const parts: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.text(() => 1 + countNewlines(Buffer.concat(parts)))) {
      parts.push(chunk);
      if ((size += chunk.length) > SAMPLE_BYTES) break;
    }
    const text = Buffer.concat(parts);
    this.refuse(recogniseText(text));
    return { text, isWhole: size <= SAMPLE_BYTES };
  }

  /**
   * Visits each record after the first `skipped`, and yields between batches of them, with the bytes that they lie in.
   */
  async *records(scanner: RecordScanner, skipped: number, visit: RecordVisitor): AsyncGenerator<void, void> {
    let waiting: Buffer[] = [];
    const { converted } = this;
    // In a converted file, a line is a row of the sheet or a record of the original, which had no header.
    let [waitingSize, retryAt, line, toSkip] = [0, 0, converted?.isHeaded ? 0 : 1, skipped];
    const scan = (isLast: boolean): void => {
      const bytes = waiting.length === 1 ? (waiting[0] as Buffer) : Buffer.concat(waiting);
      let start = 0;
      for (let end; start < bytes.length && (end = scanner.scan(bytes, start, isLast)) !== NEEDS_MORE; start = end) {
        if (scanner.isUnclosed) throw this.unclosed('the quote that opens in this record is never closed', line);
        if (toSkip > 0) toSkip--;
        else if (!converted || !isGap(bytes, start, end)) visit(bytes, start, end, line);
        line += converted ? 1 : 1 + scanner.innerLines;
      }
      waiting = start < bytes.length ? [bytes.subarray(start)] : [];
      waitingSize = bytes.length - start;
      if (waitingSize > MAX_RECORD_BYTES) throw this.unclosed('this record is longer than the limit of 256 MiB', line);
      // A long record is scanned again only when its size has doubled, which keeps the time linear.
      retryAt = Math.min(2 * waitingSize, MAX_RECORD_BYTES + 1);
    };
    for await (const chunk of this.text(() => waiting.reduce((total, part) => total + countNewlines(part), line))) {
      waiting.push(chunk);
      if ((waitingSize += chunk.length) < retryAt) continue;
      scan(false);
      yield;
    }
    scan(true);
    yield;
  }

  async close(): Promise<void> {
    if (typeof this.origin !== 'string') await this.origin.close();
  }

  private async convert(options: LoadOptions): Promise<Conversion | undefined> {
    const { name, origin } = this;
    const bytes = this.bytes();
    const { head } = await peek(bytes, HEAD_BYTES).finally(() => bytes.return());
    const spool = async (): Promise<Spool> => {
      const inPlace = typeof origin === 'string' ? await Spool.over(origin) : origin;
      if (inPlace.slice(0, 4).equals(head.subarray(0, 4))) return inPlace;
      if (inPlace !== origin) await inPlace.close();
      return Spool.of(this.bytes());
    };
    return convert({ name, head, spool, text: () => this.text(() => 1) }, options);
  }

  private async *text(line: () => number): AsyncGenerator<Buffer, void> {
    const [bytes, blank] = [this.bytes(), lineBlanker(this.skippedLines)];
    const decoder = new TextDecoder(bytes, {
      here: () => ({ file: this.name, line: line() }),
      detect: (location) => (this.detected ??= settleEncoding(this.bytes(), location, this.onWarning)),
    });
    try {
      if (this.declared !== undefined) await decoder.declare(this.declared, Buffer.alloc(0));
      for (let chunk = await decoder.read(); chunk; chunk = await decoder.read()) {
        this.encoding = decoder.encoding ?? this.encoding;
        yield blank(chunk);
      }
    } finally {
      await bytes.return();
    }
  }

  private unclosed(message: string, line: number): PgkitError {
    return new PgkitError('input', message, {
      location: { file: this.name, line },
      hint: 'close the quote or, if quotes mean nothing in this file, pass --quote none',
    });
  }

  private refuse(content: Recognised | undefined): void {
    if (content && !this.converted) throw notCsv(this.name, content);
  }
}

function notCsv(name: string, content: Recognised): PgkitError {
  return new PgkitError('input', `${name} is ${content.name}, not a CSV file`, { hint: ADVICE[content.kind] });
}
