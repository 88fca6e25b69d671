import { PgkitError } from '../../../errors.js';
import { BACKSLASH, DOUBLE_QUOTE, NEWLINE, SPACE } from '../../../sql/bytes.js';

const MAX_RECORD_BYTES = 64 * 1024 * 1024;
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT, COMMA] = Buffer.from('[]{},');

/** Finds where values begin and end in a stream. What lies inside them is left to `JSON.parse`. */
export class JsonCursor {
  private bytes: Buffer = Buffer.alloc(0);
  private index = 0;

  constructor(
    private readonly chunks: AsyncGenerator<Buffer, void>,
    private readonly name: string,
  ) {}

  /** The next character that is not white space; empty at the end. */
  async peek(): Promise<string> {
    do {
      for (; this.index < this.bytes.length; this.index++) {
        const byte = this.bytes[this.index] as number;
        if (byte > SPACE) return String.fromCharCode(byte);
      }
    } while (await this.refill());
    return '';
  }

  /** Takes the next character, which has to be one of these. */
  async expect(characters: string, place: string): Promise<string> {
    const next = await this.peek();
    if (next === '') throw this.truncated();
    if (!characters.includes(next))
      throw new PgkitError('input', `${this.name} is not valid JSON: ${JSON.stringify(next)} stands ${place}`);
    this.index++;
    return next;
  }

  async value(): Promise<Buffer> {
    const parts: Buffer[] = [];
    await this.pass(0, parts);
    return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  }

  /** Passes over a value of any size, or over the rest of one that is open to this depth. */
  skip(depth = 0): Promise<void> {
    return this.pass(depth, undefined);
  }

  /** Undefined at the end. A line that is longer than `cut` is given only in part. */
  async line(cut = Infinity): Promise<Buffer | undefined> {
    const parts: Buffer[] = [];
    for (let size = 0; size < cut && (this.index < this.bytes.length || (await this.refill()));) {
      const end = this.bytes.indexOf(NEWLINE, this.index);
      const part = this.bytes.subarray(this.index, end < 0 ? undefined : end);
      parts.push(part);
      this.checkSize((size += part.length));
      this.index += part.length + 1;
      if (end >= 0) break;
    }
    return parts.length > 1 ? Buffer.concat(parts) : parts[0];
  }

  async close(): Promise<void> {
    await this.chunks.return();
  }

  private async pass(openDepth: number, parts: Buffer[] | undefined): Promise<void> {
    if ((await this.peek()) === '') throw this.truncated();
    let [depth, size, isInString, isEscaped] = [openDepth, 0, false, false];
    do {
      const { bytes, index: start } = this;
      let [index, isDone] = [start, false];
      for (; index < bytes.length && !isDone; index++) {
        const byte = bytes[index] as number;
        if (isEscaped) isEscaped = false;
        else if (isInString) {
          if (byte === BACKSLASH) isEscaped = true;
          else if (byte === DOUBLE_QUOTE) [isInString, isDone] = [false, depth === 0];
        } else if (byte === DOUBLE_QUOTE) isInString = true;
        else if (byte === OPEN_ARRAY || byte === OPEN_OBJECT) depth++;
        else if (depth > 0) isDone = (byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) && --depth === 0;
        else if (byte <= SPACE || byte === COMMA || byte === CLOSE_ARRAY || byte === CLOSE_OBJECT) {
          isDone = true;
          break;
        }
      }
      this.index = index;
      parts?.push(bytes.subarray(start, index));
      if (parts) this.checkSize((size += index - start));
      if (isDone) return;
    } while (await this.refill());
    if (depth > 0 || isInString) throw this.truncated();
  }

  private async refill(): Promise<boolean> {
    const next = await this.chunks.next();
    [this.bytes, this.index] = [next.done ? Buffer.alloc(0) : next.value, 0];
    return !next.done;
  }

  private checkSize(size: number): void {
    if (size > MAX_RECORD_BYTES)
      throw new PgkitError('input', `a record of ${this.name} is longer than the limit of 64 MiB`);
  }

  private truncated(): PgkitError {
    return new PgkitError('truncated', `${this.name} is truncated: its JSON ends inside a value`, {
      hint: 'copy or download the file again, or look for a quote or bracket that is never closed',
    });
  }
}
