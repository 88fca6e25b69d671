import { PgkitError, type SourceLocation } from '../../errors.js';
import type { Source } from '../../input/source-type.js';
import { NEWLINE } from '../../sql/bytes.js';
import { isFromStdin } from '../../sql/copy-statement.js';
import { describe } from '../../sql/description/describe.js';
import { locate } from '../../sql/locate.js';
import type { ScriptItem } from '../../sql/splitter.js';
import { splitStatements } from '../../sql/splitter.js';
import type { Statement } from '../../sql/statement.js';
import type { Databases } from '../databases/databases.js';
import type { Dispatcher } from '../databases/dispatcher.js';
import type { ImportContext } from '../import-context.js';
import type { PulledScript } from '../pull/pull.js';
import type { CopyData } from '../send/copy-block.js';
import type { Origin } from '../send/sender.js';
import { CommandRunner } from './command-runner.js';
import { Conditionals } from './conditionals.js';
import { DumpMarkers } from './dump-markers.js';
import { EmptyInputs } from './empty-inputs.js';
import { MetaCommands } from './meta-commands.js';
import type { Playing } from './playing.js';
import { ScriptReader } from './script-reader.js';
import { isSelective, Selection } from './selection.js';
import { blameUnsetVariable } from './unset-variable.js';

const MAX_INCLUDE_DEPTH = 32;
/** When input pauses for this long, what has been gathered is run. */
const STALL_MS = 200;

/**
 * Plays psql's part: reads scripts, and hands their statements to the dispatcher and their meta-commands to their
 * runner.
 */
export class ScriptRunner {
  private readonly meta: MetaCommands;
  private readonly commands: CommandRunner;
  private readonly empty = new EmptyInputs();
  private readonly selection: Selection | undefined;
  /** The live database that is being played. It has made its own selection, and is always UTF-8. */
  private pulled: PulledScript | undefined;

  constructor(
    private readonly databases: Databases,
    private readonly dispatcher: Dispatcher,
    private readonly context: ImportContext,
  ) {
    this.meta = new MetaCommands(context);
    this.commands = new CommandRunner(this.meta, databases, context);
    this.selection = isSelective(context.options) ? new Selection(context) : undefined;
  }

  /** Gives the place at which the script ended. One that another tool runs gets none of psql's own variables. */
  async run(source: Source, isForPsql = true): Promise<SourceLocation> {
    const { tally, isMigration } = this.context;
    const { variables } = this.meta;
    variables.hasBuiltIns = isForPsql;
    variables.connected(this.databases.connection, this.databases.current.database);
    variables.setBuiltIn('ENCODING', this.context.options.encoding ?? 'UTF8');
    const reader = this.open(source, tally.countBytes);
    const markers = await this.play(reader, 0);
    if (reader.isBlank && !isMigration) this.empty.add(source);
    this.meta.endFile();
    await this.databases.endFile(markers.isDump);
    return reader.here();
  }

  async runPulled(pulled: PulledScript): Promise<SourceLocation> {
    this.pulled = pulled;
    return this.run(pulled.source, false).finally(() => (this.pulled = undefined));
  }

  finish(inputCount: number): void {
    this.empty.report(inputCount, this.context);
    if (!this.context.isPull) this.selection?.finish();
  }

  private open(source: Source, onRead?: (bytes: number) => void): ScriptReader {
    const { signal, warn, options } = this.context;
    const { encoding, schemaOnly: withoutData } = options;
    return new ScriptReader(source, {
      variables: this.meta.variables,
      signal,
      onWarning: warn,
      onRead,
      encoding: this.pulled ? 'UTF8' : encoding,
      withoutData,
    });
  }

  private async play(reader: ScriptReader, depth: number): Promise<DumpMarkers> {
    const { databases } = this;
    const { splitter } = reader;
    const markers = new DumpMarkers();
    const playing: Playing = {
      reader,
      conditionals: new Conditionals(),
      previous: undefined,
      hasQuit: false,
      statement: (statement, data) => this.statement(statement, playing, markers, data),
      include: (file, location) => this.include(file, reader.declaredEncoding, depth, location),
      execute: (sql, location) =>
        this.include(
          { name: `${location.file}:${location.line} (\\gexec)`, content: [`${sql}\n;`] },
          undefined,
          depth,
          location,
        ),
    };
    let lastWrite: Statement | undefined;
    splitter.standardStrings = databases.connection.standardStrings;
    try {
      do {
        for (let item = splitter.next(); item; item = splitter.next()) {
          if (item.kind !== 'statement') await this.handle(item, playing, markers);
          else if (splitter.endedWithoutSemicolon && markers.isVersioned && markers.lacksClosing) {
            throw reader.unfinished({ inside: 'a statement', line: item.line });
          } else if (playing.conditionals.isActive) {
            const statement = this.commands.queries.bind((playing.previous = item));
            if (databases.sender.templater.continueRun(statement)) this.meta.variables.sent(statement);
            else await playing.statement(statement);
          }
          if (playing.hasQuit) break;
          if (
            splitter.endedWithoutSemicolon &&
            item.kind === 'statement' &&
            item.line > 1 &&
            ['insert', 'update', 'delete'].includes(describe(item).kind) &&
            item.bytes.at(-1) !== NEWLINE
          )
            lastWrite = item;
          const { templater } = databases.sender;
          if (!playing.conditionals.isActive) continue;
          do {
            if (templater.isFull) await templater.flush();
            const taken = splitter.bypass(templater.consume);
            if (taken) this.bypassed(taken, playing);
          } while (templater.isFull);
        }
      } while (!playing.hasQuit && (await this.fill(reader)));
      // As at the end of a file, psql runs the statement that has begun.
      const unfinished = playing.hasQuit ? splitter.takeUnfinished() : undefined;
      if (unfinished) await playing.statement(unfinished);
      await databases.sender.drain();
    } catch (error) {
      // A statement that comes earlier in the script may have failed too, and explain this.
      if (error instanceof PgkitError && ['input', 'truncated'].includes(error.code)) await databases.sender.drain();
      throw error;
    } finally {
      reader.close();
    }
    const { openedOn } = playing.conditionals;
    if (openedOn !== undefined && !playing.hasQuit)
      throw reader.unfinished({ inside: 'an \\if block', line: openedOn });
    if (lastWrite && !this.context.isMigration)
      this.context.warn({
        message: 'the last statement has no semicolon; make sure that the file was not cut short',
        location: locate(lastWrite),
      });
    if (!playing.hasQuit) markers.checkComplete(reader.here(), this.meta.isRestricted, this.context);
    return markers;
  }

  /** The templater has taken statements unsplit. If they are ever split, all who ask get the same ones. */
  private bypassed(text: Statement, playing: Playing): void {
    let statements: Statement[] | undefined;
    const all = (): Statement[] => (statements ??= splitStatements(text.bytes, text));
    this.databases.sender.templater.remember(text, all);
    this.meta.variables.sent((playing.previous = () => all().at(-1)));
  }

  private async fill(reader: ScriptReader): Promise<boolean> {
    const filling = reader.fill();
    let timer: NodeJS.Timeout | undefined;
    const stalled = new Promise<'stalled'>((resolve) => (timer = setTimeout(resolve, STALL_MS, 'stalled')));
    try {
      if ((await Promise.race([filling, stalled])) === 'stalled') await this.databases.sender.drain();
    } finally {
      clearTimeout(timer);
    }
    return filling;
  }

  private async statement(
    statement: Statement,
    playing: Playing,
    markers: DumpMarkers,
    given?: CopyData,
  ): Promise<void> {
    const { databases } = this;
    const { reader } = playing;
    const { variables } = this.meta;
    const description = describe(statement);
    const apart = description.kind === 'copy' ? this.pulled?.rowsFor(statement) : undefined;
    const data = given ?? apart ?? reader.copyData;
    const namesFile = description.kind === 'copy' && description.endpoint === 'file';
    if (namesFile && (await this.commands.files.copyForServer(statement, description, playing))) return;
    variables.sent(statement);
    if (!this.pulled && this.selection?.keeps(statement) === false) {
      if (description.kind !== 'copy' || !isFromStdin(description)) return;
      data.begin();
      while (await data.read());
    } else {
      const { isDump, lacksClosing, isCluster } = markers;
      const origin: Origin = {
        ...{ data, isDump, isInDump: lacksClosing, autocommit: this.meta.autocommit },
        declareEncoding: (encoding) =>
          reader.declareEncoding(encoding).then(() => variables.setBuiltIn('ENCODING', encoding)),
      };
      try {
        await this.dispatcher.dispatch(statement, origin, isCluster);
      } catch (error) {
        // CREATE DATABASE and its like do not pass through the queue, which explains the others' errors.
        if (error instanceof PgkitError && error.hint === undefined) blameUnsetVariable(statement, error);
        throw error;
      }
    }
    reader.splitter.standardStrings = databases.connection.standardStrings;
  }

  private async handle(item: ScriptItem, playing: Playing, markers: DumpMarkers): Promise<void> {
    const { reader } = playing;
    if (item.kind === 'unfinished') throw reader.unfinished(item);
    if (item.kind === 'comment' && markers.comment(item.text)) this.databases.current.adapter.beginDump();
    if (item.kind === 'comment') this.context.tally.noteDumpedFrom(markers.dumpedFrom);
    if (item.kind === 'captured') this.captured(item.text, { file: reader.file, line: item.line });
    if (item.kind === 'pending') await this.databases.sender.drain().then(() => this.meta.variables.settle());
    if (item.kind !== 'meta-command') return;
    await this.commands.run(item, playing);
    reader.splitter.standardStrings = this.databases.connection.standardStrings;
  }

  private captured(text: string, location: SourceLocation): void {
    if (/^pg_\w+: (?:error|fatal):|^pg_\w+: \[[^\]]*\] .* failed/.test(text))
      this.context.fail(
        new PgkitError('truncated', 'the dump is incomplete: it holds an error of the program that made it', {
          location,
          detail: text,
        }),
      );
    else if (/^pg_\w+: warning:|^WARNING/.test(text))
      this.context.warn({ message: 'the dump holds a warning of the program that made it', detail: text, location });
  }

  private async include(
    source: Source,
    encoding: string | undefined,
    depth: number,
    location: SourceLocation,
  ): Promise<void> {
    if (depth >= MAX_INCLUDE_DEPTH)
      throw new PgkitError('input', `files include each other more than ${MAX_INCLUDE_DEPTH} deep`, {
        location,
        hint: 'a file may be including itself',
      });
    // What a query made is SQL as it stands: psql neither converts it nor looks for variables in it.
    const { signal, warn } = this.context;
    const reader =
      typeof source === 'string'
        ? this.open(source)
        : new ScriptReader(source, { variables: new Map(), signal, onWarning: warn, encoding: 'UTF8' });
    if (encoding !== undefined && this.context.options.encoding === undefined) await reader.declareEncoding(encoding);
    await this.play(reader, depth + 1);
  }
}
