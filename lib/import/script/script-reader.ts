import type { Warning } from '../../engine/target-options.js';
import { PgkitError, type SourceLocation } from '../../errors.js';
import { recogniseNonScript } from '../../input/foreign-formats.js';
import type { Source } from '../../input/source-type.js';
import { nameOf } from '../../input/source.js';
import { TextDecoder } from '../../input/text-decoder.js';
import { isSpace } from '../../sql/bytes.js';
import { Splitter, type ScriptItem } from '../../sql/splitter.js';
import type { Variables } from '../../sql/variables.js';
import type { CopyData } from '../send/copy-block.js';
import { notADump, scriptBytes, type ScriptOptions } from './script-bytes.js';

/** PostgreSQL takes a message of under 1 GiB, and gathering a statement may need three times its size. */
const MAX_STATEMENT_BYTES = 512 * 1024 * 1024;

export interface ReaderOptions extends ScriptOptions {
  variables: Variables;
  onWarning: (warning: Warning) => void;
  /** In PostgreSQL's spelling. */
  encoding?: string;
}

/** One script: its bytes decompressed, decoded and split. */
export class ScriptReader {
  readonly file: string;
  readonly splitter: Splitter;
  /** Nothing but white space has been read. */
  isBlank = true;
  /** The rows that follow a COPY FROM STDIN. */
  readonly copyData: CopyData = {
    begin: () => {
      const start = { file: this.file, line: this.splitter.line + 1 };
      this.splitter.beginCopyData();
      return start;
    },
    read: () => this.readCopyData(),
  };
  private readonly closed = new AbortController();
  private readonly decoder: TextDecoder;
  private ended = false;

  constructor(
    source: Source,
    private readonly options: ReaderOptions,
  ) {
    const { variables, onWarning } = options;
    this.file = nameOf(source);
    this.splitter = new Splitter(this.file, variables);
    if (options.signal?.aborted) this.close();
    options.signal?.addEventListener('abort', this.close);
    this.decoder = new TextDecoder(scriptBytes(source, { ...options, signal: this.closed.signal }), {
      here: () => this.here(),
      onGuess: (location) =>
        onWarning({ message: 'the input is not UTF-8 and declares no encoding: reading it as Windows-1252', location }),
    });
  }

  get declaredEncoding(): string | undefined {
    return this.decoder.declared;
  }

  here(): SourceLocation {
    return { file: this.file, line: this.splitter.line };
  }

  /** Gives the splitter more input. False when it already had all of it. */
  async fill(): Promise<boolean> {
    if (this.ended) return false;
    const { bytes, line } = this.splitter.held;
    if (bytes > MAX_STATEMENT_BYTES) {
      throw new PgkitError('input', 'this statement is longer than the limit of 512 MiB', {
        location: { file: this.file, line },
        hint: 'look for a quote or parenthesis that is never closed',
      });
    }
    const { encoding } = this.options;
    if (encoding !== undefined && this.decoder.encoding === undefined) await this.decoder.insist(encoding);
    const chunk = await this.decoder.read();
    if (chunk && this.isBlank) {
      const foreign = recogniseNonScript(chunk);
      if (foreign) throw notADump(this.file, foreign);
      this.isBlank = chunk.every(isSpace);
    }
    this.ended = chunk === undefined;
    if (chunk) this.splitter.push(chunk);
    else this.splitter.end();
    return true;
  }

  /** The next piece of the COPY block that is being read, or undefined at its end. */
  private async readCopyData(): Promise<Extract<ScriptItem, { kind: 'copy-data' }> | undefined> {
    for (;;) {
      const item = this.splitter.next();
      if (item?.kind === 'copy-data') return item;
      if (item?.kind === 'copy-end') return undefined;
      if (item?.kind === 'unfinished') throw this.unfinished(item);
      if (!(await this.fill())) throw this.unfinished({ inside: 'a COPY block', line: this.splitter.line });
    }
  }

  unfinished({ inside, line }: { inside: string; line: number }): PgkitError {
    return new PgkitError('truncated', `the input is truncated: it ends inside ${inside}`, {
      location: { file: this.file, line },
      hint:
        inside === 'a COPY block'
          ? 'either the file was cut short, or no line holds only \\. and a line feed, with no spaces around it'
          : 'either the file was cut short, or what opens on this line is never closed',
    });
  }

  async declareEncoding(encoding: string): Promise<void> {
    this.splitter.push(await this.decoder.declare(encoding, this.splitter.takeUnscanned()));
  }

  readonly close = (): void => {
    this.options.signal?.removeEventListener('abort', this.close);
    this.closed.abort();
  };
}
