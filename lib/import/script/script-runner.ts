import { PgkitError, type SourceLocation } from '../../errors.js';
import type { Source } from '../../input/source-type.js';
import { measure } from '../../input/source.js';
import { NEWLINE } from '../../sql/bytes.js';
import { firstWord } from '../../sql/glance.js';
import { locate } from '../../sql/locate.js';
import type { MetaCommand } from '../../sql/meta-command.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { ScriptItem } from '../../sql/splitter.js';
import type { Statement } from '../../sql/statement.js';
import type { ImportContext } from '../import-context.js';
import type { Replay } from '../replay/replay.js';
import { DumpMarkers } from './dump-markers.js';
import { MetaCommands } from './meta-commands.js';
import { ScriptReader } from './script-reader.js';

const MAX_INCLUDE_DEPTH = 32;
/** When input pauses for this long, what has been gathered is run. */
const STALL_MS = 200;

/** Plays psql's part: reads scripts, carries out their meta-commands, and hands their statements to the replay. */
export class ScriptRunner {
  private readonly meta = new MetaCommands();

  constructor(
    private readonly replay: Replay,
    private readonly context: ImportContext,
  ) {}

  /** Gives the place at which the script ended. */
  async run(source: Source): Promise<SourceLocation> {
    const { tally } = this.context;
    const reader = this.open(source, (bytes) => {
      tally.bytesRead += bytes;
      tally.report();
    });
    const markers = await this.play(reader, 0);
    this.meta.endFile();

    await this.replay.endFile(markers.isDump);
    return reader.here();
  }

  private open(source: Source, onRead?: (bytes: number) => void): ScriptReader {
    const { signal, warn } = this.context;
    return new ScriptReader(source, { variables: this.meta.variables, signal, onWarning: warn, onRead });
  }

  private async play(reader: ScriptReader, depth: number): Promise<DumpMarkers> {
    const { replay } = this;
    const { splitter } = reader;
    const { templater } = replay;
    const markers = new DumpMarkers();
    let lastWrite: Statement | undefined;
    splitter.standardStrings = replay.standardStrings;
    try {
      do {
        for (let item = splitter.next(); item; item = splitter.next()) {
          if (item.kind === 'comment') {
            if (markers.comment(item.text)) replay.beginDump();
          } else if (item.kind !== 'statement') await this.handle(item, reader, depth);
          else if (splitter.endedWithoutSemicolon && markers.isVersioned && markers.lacksClosing) {
            throw reader.unfinished({ inside: 'a statement', line: item.line });
          } else if (!templater.continueRun(item)) await this.statement(item, reader);
          if (
            splitter.endedWithoutSemicolon &&
            item.kind === 'statement' &&
            item.line > 1 &&
            /^(?:insert|update|delete)$/.test(firstWord(item)) &&
            item.bytes.at(-1) !== NEWLINE
          )
            lastWrite = item;
          do {
            if (templater.isFull) await templater.flush();
            const taken = splitter.bypass(templater.consume);
            if (taken) templater.remember(taken);
          } while (templater.isFull);
        }
      } while (await this.fill(reader));
      await replay.drain();
    } catch (error) {
      // A statement that comes earlier in the script may have failed too, and explain this.
      if (error instanceof PgkitError && ['input', 'truncated'].includes(error.code)) await replay.drain();
      throw error;
    } finally {
      reader.close();
    }
    if (lastWrite)
      this.context.warn({
        message: 'the last statement has no semicolon; make sure that the file was not cut short',
        location: locate(lastWrite),
      });
    this.checkComplete(markers, reader.here());
    return markers;
  }

  private async fill(reader: ScriptReader): Promise<boolean> {
    const filling = reader.fill();
    let timer: NodeJS.Timeout | undefined;
    const stalled = new Promise<'stalled'>((resolve) => (timer = setTimeout(resolve, STALL_MS, 'stalled')));
    try {
      if ((await Promise.race([filling, stalled])) === 'stalled') await this.replay.drain();
    } finally {
      clearTimeout(timer);
    }
    return filling;
  }

  private async statement(statement: Statement, reader: ScriptReader): Promise<void> {
    await this.replay.statement(statement, reader, this.meta.autocommit);
    reader.splitter.standardStrings = this.replay.standardStrings;
  }

  private async handle(item: ScriptItem, reader: ScriptReader, depth: number): Promise<void> {
    if (item.kind === 'unfinished') throw reader.unfinished(item);
    if (item.kind === 'meta-command') await this.metaCommand(item, reader, depth);
  }

  private async metaCommand(command: MetaCommand, reader: ScriptReader, depth: number): Promise<void> {
    await this.replay.drain();
    const { file } = reader;
    const { line } = command;
    const outcome = this.meta.run(command, file);
    if (outcome.effect === 'refuse') {
      if (outcome.fatal) throw outcome.error;
      this.context.fail(outcome.error);
    } else if (outcome.effect === 'echo') {
      this.context.options.onEcho?.(outcome.text);
    } else if (outcome.effect === 'encoding') {
      const bytes = Buffer.from(`SET client_encoding = ${quoteLiteral(outcome.name)}`);
      await this.statement({ kind: 'statement', bytes, file, line, standardStrings: true }, reader);
    } else if (outcome.effect === 'include') {
      await this.include(outcome.file, reader, depth, locate({ bytes: Buffer.from(command.text), file, line }));
    }
  }

  private async include(file: string, parent: ScriptReader, depth: number, location: SourceLocation): Promise<void> {
    if (depth >= MAX_INCLUDE_DEPTH) {
      throw new PgkitError('input', `files include each other more than ${MAX_INCLUDE_DEPTH} deep`, {
        location,
        hint: 'a file may be including itself',
      });
    }
    try {
      measure(file);
    } catch (error) {
      if (!(error instanceof PgkitError)) throw error;
      this.context.fail(Object.assign(error, { location }));
      return;
    }
    const reader = this.open(file);
    const inherited = parent.declaredEncoding;
    if (inherited !== undefined) await reader.declareEncoding(inherited);
    await this.play(reader, depth + 1);
    parent.splitter.standardStrings = this.replay.standardStrings;
  }

  private checkComplete(markers: DumpMarkers, location: SourceLocation): void {
    if (!markers.lacksClosing) return;
    const missing =
      'it begins like the output of pg_dump but lacks the last line, "-- PostgreSQL database dump complete"';
    if (!markers.isVersioned && !this.meta.isRestricted) {
      this.context.warn({ message: `the input may be truncated: ${missing}`, location });
      return;
    }
    const hint = 'make or copy the dump again; if it was shortened on purpose, add that line at its end';
    this.context.fail(new PgkitError('truncated', `the input is truncated: ${missing}`, { location, hint }));
  }
}
