import { isUtf8 } from 'node:buffer';
import { PgkitError } from '../../lib/errors.js';
import { Splitter, type ScriptItem } from '../../lib/sql/splitter.js';

/** Gives more text, or undefined at the end. It is told what the text so far has left open. */
export type Read = (opened: Splitter['opened']) => Promise<Buffer | undefined>;

const BYTE_ORDER_MARK = Buffer.from('\ufeff');

/** The statements and backslash commands of a terminal, a pipe or a file, as they arrive. */
export class ScriptInput {
  readonly splitter: Splitter;
  private isAtStart = true;
  private hasEnded = false;

  constructor(
    readonly name: string,
    private readonly read: Read,
  ) {
    this.splitter = new Splitter(name);
  }

  async next(): Promise<ScriptItem | undefined> {
    const { splitter } = this;
    for (;;) {
      const item = splitter.next();
      if (item?.kind === 'statement' && (!isUtf8(item.bytes) || item.bytes.includes(0)))
        throw new PgkitError('input', `${this.name} is not UTF-8 text`, {
          hint: 'pgkit import reads other encodings, archives and compressed files',
        });
      if (item?.kind === 'unfinished')
        throw new PgkitError('input', `the input ends inside ${item.inside}`, {
          location: { file: this.name, line: item.line },
        });
      if (item || this.hasEnded) return item;
      const chunk = await this.read(splitter.opened);
      const isMarked = this.isAtStart && chunk?.subarray(0, 3).equals(BYTE_ORDER_MARK);
      [this.isAtStart, this.hasEnded] = [false, chunk === undefined];
      if (chunk) splitter.push(chunk.subarray(isMarked ? 3 : 0));
      else splitter.end();
    }
  }

  /** The rows that follow a COPY FROM STDIN. */
  async *copyData(): AsyncGenerator<Buffer> {
    this.splitter.beginCopyData();
    for (let item = await this.next(); item?.kind === 'copy-data'; item = await this.next())
      yield Buffer.from(item.bytes);
  }
}
