import fs from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { abortedError, messageOf, PgkitError } from '../../lib/errors.js';
import type { QueryEvent } from '../../lib/query/query-types.js';
import { isFromStdin } from '../../lib/sql/copy-statement.js';
import { describe } from '../../lib/sql/description/describe.js';
import type { ScriptItem } from '../../lib/sql/splitter.js';
import type { Statement } from '../../lib/sql/statement.js';
import { ResultPrinter, type ResultFormat } from '../output/result-printer.js';
import { writeResult } from '../output/standard-output.js';
import { runBackslashCommand, type CommandHost } from './backslash-commands.js';
import { ScriptInput } from './script-input.js';
import type { ShellSession } from './shell-session.js';

const MAX_NESTING = 32;

/** Runs statements and backslash commands, wherever they come from. */
export class Shell implements CommandHost {
  isTiming = false;
  hasQuit = false;
  private nesting = 0;
  private isInterrupted = false;

  constructor(
    readonly session: ShellSession,
    public format: ResultFormat,
    private readonly signal: AbortSignal,
    /** A script must not go on in a session that lacks what it has set. */
    private readonly reconnects: boolean,
  ) {}

  /** It stops at the first error. */
  async runStream(name: string, stream: Readable): Promise<void> {
    const chunks = addAbortSignal(this.signal, stream)[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
    const input = new ScriptInput(name, async () => {
      const { value } = await chunks.next().catch((error: unknown) => {
        throw this.signal.aborted
          ? abortedError()
          : new PgkitError('input', `cannot read ${name}`, { detail: messageOf(error) });
      });
      return value;
    });
    try {
      while (await this.runNext(input)) if (this.isInterrupted) throw abortedError();
    } finally {
      stream.destroy();
    }
  }

  async include(file: string): Promise<void> {
    if (this.nesting >= MAX_NESTING) throw new PgkitError('input', `${file} includes itself`);
    this.nesting++;
    await this.runStream(file, fs.createReadStream(file)).finally(() => this.nesting--);
  }

  /** False at the end of the input, and after \q. */
  async runNext(input: ScriptInput): Promise<boolean> {
    input.splitter.standardStrings = this.session.current.connection.standardStrings;
    const item = await input.next();
    if (this.nesting === 0) this.isInterrupted = false;
    try {
      if (item) await this.runItem(item, input);
    } catch (error) {
      const isInScript = this.nesting > 0 || !this.reconnects;
      if (error instanceof PgkitError && isInScript && item && 'line' in item)
        error.location ??= { file: input.name, line: item.line };
      throw error;
    }
    return item !== undefined && !this.hasQuit;
  }

  interrupt(): void {
    this.isInterrupted = true;
    void this.session.current.cancel();
  }

  async print(output: string | Uint8Array): Promise<void> {
    // With nobody reading, the script still runs to its end.
    if (output.length > 0) await writeResult(output, this.signal);
  }

  async runStatement(statement: Statement, input: ScriptInput, format = this.format): Promise<void> {
    const { current } = this.session;
    const [description, printer, started] = [describe(statement), new ResultPrinter(format), performance.now()];
    if (description.verb !== 'select') this.session.forgetNames();
    const events =
      description.kind === 'copy' && isFromStdin(description) ? this.copyIn(statement, input) : current.run(statement);
    try {
      for await (const event of events) if (!this.isInterrupted) await this.print(printer.outputFor(event));
    } finally {
      await current.connection.settled().catch(() => undefined);
    }
    if (this.isTiming) await this.print(`Time: ${(performance.now() - started).toFixed(3)} ms\n`);
  }

  private async runItem(item: ScriptItem, input: ScriptInput): Promise<void> {
    if (item.kind !== 'statement' && item.kind !== 'meta-command') return;
    const isLeaving = item.kind === 'meta-command' && ['q', 'quit', 'c', 'connect'].includes(item.name);
    if (this.reconnects && this.nesting === 0 && !isLeaving) await this.session.reconnectIfLost();
    await (item.kind === 'statement' ? this.runStatement(item, input) : runBackslashCommand(item, input, this));
  }

  private async *copyIn(statement: Statement, input: ScriptInput): AsyncGenerator<QueryEvent> {
    const { connection } = this.session.current;
    if (this.reconnects && this.nesting === 0)
      throw new PgkitError('refused', 'COPY FROM STDIN takes no typed rows', {
        hint: 'pgkit load reads a file of rows',
      });
    const copying = connection.copyIn(statement.bytes.toString(), input.copyData());
    const rows = await copying.catch(async (error: unknown) => {
      // The input has failed, and the server is still waiting for rows.
      if (error instanceof PgkitError && error.code !== 'sql') await connection.abort();
      throw error;
    });
    yield { kind: 'complete', tag: `COPY ${rows}` };
  }
}
