import { isAscii, isUtf8 } from 'node:buffer';
import { PgkitError, type SourceLocation } from '../errors.js';
import { countNewlines, NEWLINE } from '../sql/bytes.js';
import { describeEncoding, iconvName, looksNonLatin, markedEncoding } from './encodings.js';
import { peek } from './peek.js';

const EMPTY = Buffer.alloc(0);
/** How much of a line is enough to tell UTF-8 from Windows-1252. */
const EVIDENCE_BYTES = 4096;
const GUESSED = 'WIN1252';

interface Converter {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

export interface DecoderHooks {
  /** The place that the reader has reached, which is where the next chunk starts. */
  here(): SourceLocation;
  /**
   * The text declares no encoding and is not UTF-8, so it is read as Windows-1252.
   * It is doubtful if it looks like another script than Latin.
   */
  onGuess?(location: SourceLocation, isDoubtful: boolean): void;
  /** In place of that, for a reader that can look through the whole input: gives the encoding. */
  detect?(location: SourceLocation): Promise<string>;
}

/**
 * Turns text into UTF-8. A byte-order mark settles the encoding; failing that a declaration does, which may come at
 * any point; failing that the first line with a byte outside ASCII. UTF-8 passes through for the server to check.
 */
export class TextDecoder {
  /** In PostgreSQL's spelling. Undefined while only ASCII has been seen and nothing declared. */
  encoding: string | undefined;
  private basis: 'mark' | 'declaration' | 'content' = 'content';
  private started = false;
  private converter: Converter | undefined;
  /** Raw bytes to decode before any more are read. */
  private pending: Buffer = EMPTY;
  /** The raw form of the last chunk that was converted. */
  private lastRaw: Buffer = EMPTY;
  /** The first half of a surrogate pair that a chunk ended in. */
  private halfCharacter = '';

  constructor(
    private input: AsyncIterator<Buffer, void>,
    private readonly hooks: DecoderHooks,
  ) {}

  get declared(): string | undefined {
    return this.basis === 'declaration' ? this.encoding : undefined;
  }

  async read(): Promise<Buffer | undefined> {
    if (!this.started) await this.readMark();
    let raw = await this.take();
    if (!raw) {
      if (this.converter?.end() || this.halfCharacter)
        throw new PgkitError('truncated', 'the input is truncated: it ends inside a character', {
          location: this.hooks.here(),
        });
      return undefined;
    }
    if (this.encoding === undefined) {
      if (isAscii(raw)) return raw;
      const firstHigh = raw.findIndex((next) => next >= 0x80);
      // What comes before may still declare the encoding.
      if (firstHigh > 0) return this.split(raw, firstHigh);
      raw = await this.guess(raw);
    }
    return this.converter ? this.convert(this.converter, raw) : raw;
  }

  /**
   * Follows a declaration. `unscanned` is the end of the last chunk, which the reader has not used yet; the part of
   * it that is returned is still good, and the rest will be read again.
   */
  async declare(encoding: string, unscanned: Buffer): Promise<Buffer> {
    // SQL_ASCII says only that the source did not know.
    if (this.basis === 'mark' || encoding === 'SQL_ASCII') return unscanned;
    this.basis = encoding.startsWith('UTF') && encoding !== 'UTF8' ? 'mark' : 'declaration';
    if (encoding === this.encoding) return unscanned;
    let kept = 0;
    let raw = unscanned;
    if (this.converter) {
      // A newline is one byte in every encoding that can be declared, so lines map back to the raw chunk.
      let lineStart = this.lastRaw.length;
      for (let lines = countNewlines(unscanned); lines > 0; lines--)
        lineStart = this.lastRaw.lastIndexOf(NEWLINE, lineStart - 1);
      kept = unscanned.includes(NEWLINE) ? unscanned.indexOf(NEWLINE) : unscanned.length;
      raw = this.lastRaw.subarray(lineStart);
    }
    this.pending = Buffer.concat([raw, this.pending]);
    await this.use(encoding);
    return unscanned.subarray(0, kept);
  }

  /** The user's word, which beats any declaration. Only a byte-order mark beats it. */
  async insist(encoding: string): Promise<void> {
    await this.use(encoding);
    this.basis = 'mark';
  }

  private async readMark(): Promise<void> {
    this.started = true;
    const { head, chunks } = await peek(this.input, 4);
    this.input = chunks;
    const marked = markedEncoding(head);
    if (!marked) return;
    this.pending = ((await this.take()) ?? EMPTY).subarray(marked.markLength);
    this.basis = 'mark';
    await this.use(marked.encoding);
  }

  private async take(): Promise<Buffer | undefined> {
    const { pending } = this;
    this.pending = EMPTY;
    return pending.length > 0 ? pending : ((await this.input.next()).value ?? undefined);
  }

  private split(raw: Buffer, length: number): Buffer {
    this.pending = raw.subarray(length);
    return raw.subarray(0, length);
  }

  private async guess(start: Buffer): Promise<Buffer> {
    let raw = start;
    while (!raw.includes(NEWLINE) && raw.length < EVIDENCE_BYTES) {
      const more = await this.take();
      if (!more) break;
      raw = Buffer.concat([raw, more]);
    }
    let end = raw.includes(NEWLINE) ? raw.indexOf(NEWLINE) : raw.length;
    // A chunk may end inside a character.
    if (end === raw.length && end >= EVIDENCE_BYTES) end = raw.findLastIndex((next) => (next & 0xc0) !== 0x80);
    const utf8 = isUtf8(raw.subarray(0, end));
    if (!utf8) this.hooks.onGuess?.(this.hooks.here(), looksNonLatin(raw.subarray(0, end)));
    const encoding = utf8 ? 'UTF8' : ((await this.hooks.detect?.(this.hooks.here())) ?? GUESSED);
    // A line in an encoding of several bytes may be valid UTF-8 by chance, and is then no sign of a mixture.
    if (!utf8 && !/^(?:WIN125|LATIN|UTF8)/.test(encoding)) this.basis = 'declaration';
    await this.use(encoding);
    return raw;
  }

  private async use(encoding: string): Promise<void> {
    this.encoding = encoding;
    this.converter = undefined;
    if (encoding === 'UTF8') return;
    const name = iconvName(encoding);
    if (name === undefined) {
      throw new PgkitError('input', `pgkit cannot read the encoding ${encoding}`, {
        location: this.hooks.here(),
        hint: 'make the dump again with pg_dump --encoding UTF8',
      });
    }
    const { default: iconv } = await import('iconv-lite');
    this.converter = iconv.getDecoder(name, { stripBOM: false });
  }

  private convert(converter: Converter, chunk: Buffer): Buffer {
    let raw = chunk;
    if (this.basis !== 'mark') {
      const fault = this.firstFault(raw);
      // The lines before it come first: they may declare another encoding.
      if (fault > 0) raw = this.split(raw, fault);
      else if (fault === 0) throw this.faultError();
    }
    this.lastRaw = raw;
    let text = this.halfCharacter + converter.write(raw);
    this.halfCharacter = /[\ud800-\udbff]$/.test(text.slice(-1)) ? text.slice(-1) : '';
    if (this.halfCharacter) text = text.slice(0, -1);
    // The converter puts U+FFFD for what it cannot read. Only Unicode encodings can hold that character themselves.
    const unreadable = /^(?:UTF|GB18030)/.test(this.encoding ?? '') ? -1 : text.indexOf('\ufffd');
    if (unreadable < 0) return Buffer.from(text);
    const goodLines = text.slice(0, text.lastIndexOf('\n', unreadable) + 1);
    if (goodLines === '') throw this.faultError();
    converter.end();
    let rawEnd = 0;
    for (let lines = goodLines.split('\n').length - 1; lines > 0; lines--) rawEnd = raw.indexOf(NEWLINE, rawEnd) + 1;
    this.pending = Buffer.concat([raw.subarray(rawEnd), this.pending]);
    this.lastRaw = raw.subarray(0, rawEnd);
    return Buffer.from(goodLines);
  }

  /** In text that was guessed to be Windows-1252, the start of the first whole line that is UTF-8 beyond ASCII. */
  private firstFault(raw: Buffer): number {
    if (this.basis !== 'content') return -1;
    for (let start = 0, end = raw.indexOf(NEWLINE); end >= 0; start = end + 1, end = raw.indexOf(NEWLINE, start)) {
      const line = raw.subarray(start, end);
      const isWhole = start > 0 || this.lastRaw.at(-1) === NEWLINE;
      if (isWhole && !isAscii(line) && isUtf8(line)) return start;
    }
    return -1;
  }

  private faultError(): PgkitError {
    const guessed = this.basis === 'content';
    return new PgkitError(
      'input',
      guessed
        ? 'the input mixes encodings: earlier lines are not UTF-8, ' +
            `and this one is not ${describeEncoding(this.encoding)}`
        : `this line is not valid ${this.encoding ?? ''}`,
      {
        location: this.hooks.here(),
        hint: 'convert the file to UTF-8, or name its encoding with --encoding',
      },
    );
  }
}
