import { PgkitError, type SourceLocation } from '../../errors.js';
import { measure } from '../../input/source.js';
import { hasRawData } from '../../sql/copy-statement.js';
import { describe } from '../../sql/description/describe.js';
import { locate } from '../../sql/locate.js';
import type { MetaCommand } from '../../sql/meta-command.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { Statement } from '../../sql/statement.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext } from '../import-context.js';
import type { CopyData } from '../send/copy-block.js';
import { fileData } from './client-copy.js';
import type { Conditionals } from './conditionals.js';
import { isConditional } from './conditionals.js';
import type { MetaCommands } from './meta-commands.js';
import type { ScriptReader } from './script-reader.js';

/** One file that is being played, and what a meta-command may ask of its player. */
export interface Playing {
  reader: ScriptReader;
  conditionals: Conditionals;
  /** What `\gexec` and `\gset` run if no statement has begun. */
  previous: Statement | undefined;
  statement(statement: Statement, data?: CopyData): Promise<void>;
  include(file: string, location: SourceLocation): Promise<void>;
  /** Plays SQL that a query has made. */
  execute(sql: string, location: SourceLocation): Promise<void>;
}

/** Carries out what meta-commands ask for. */
export class CommandRunner {
  constructor(
    private readonly meta: MetaCommands,
    private readonly databases: Databases,
    private readonly context: ImportContext,
  ) {}

  async run(command: MetaCommand, playing: Playing): Promise<void> {
    const { reader, conditionals } = playing;
    const [{ file }, { line }] = [reader, command];
    const location = locate({ bytes: Buffer.from(command.text), file, line });
    if (isConditional(command.name) && !this.meta.isRestricted) {
      const problem = reader.splitter.takeUnfinished()
        ? `\\${command.name} cannot stand inside a statement`
        : conditionals.follow(command);
      if (problem !== undefined) throw new PgkitError('input', problem, { location });
      return;
    }
    if (!conditionals.isActive) {
      if (/^g(?:exec|set|x)?$/.test(command.name)) reader.splitter.takeUnfinished();
      return;
    }
    await this.databases.sender.drain();
    const asked = this.meta.run(command, file);
    const statementOf = (bytes: Buffer): Statement => ({ kind: 'statement', bytes, file, line, standardStrings: true });
    switch (asked.effect) {
      case 'none':
        return;
      case 'refuse':
        if (asked.fatal) throw asked.error;
        return this.context.fail(asked.error);
      case 'echo':
        return this.context.options.onEcho?.(asked.text);
      case 'encoding':
        return playing.statement(statementOf(Buffer.from(`SET client_encoding = ${quoteLiteral(asked.name)}`)));
      case 'include':
        return this.isReadable(asked.file, location) ? playing.include(asked.file, location) : undefined;
      case 'copy':
        return this.copy(statementOf(asked.sql), asked.file, playing, location);
      case 'connect':
        return this.connect(asked.database, asked.user, location);
      case 'query':
        return this.query(asked.prefix, playing, location);
    }
  }

  private isReadable(file: string, location: SourceLocation): boolean {
    try {
      measure(file);
      return true;
    } catch (error) {
      if (!(error instanceof PgkitError)) throw error;
      this.context.fail(Object.assign(error, { location }));
      return false;
    }
  }

  private async copy(
    statement: Statement,
    file: string | undefined,
    playing: Playing,
    location: SourceLocation,
  ): Promise<void> {
    if (file === undefined) return playing.statement(statement);
    if (!this.isReadable(file, location)) return;
    const copy = describe(statement);
    const isRaw = copy.kind === 'copy' && hasRawData(statement, copy);
    const data = fileData(file, isRaw, this.context.options.encoding ?? playing.reader.declaredEncoding, this.context);
    await playing.statement(statement, data).finally(() => data.close());
  }

  private async connect(
    database: string | undefined,
    user: string | undefined,
    location: SourceLocation,
  ): Promise<void> {
    await this.databases.connect(database, location).catch((error: unknown) => {
      if (error instanceof PgkitError) error.location ??= location;
      throw error;
    });
    if (user !== undefined && user !== this.databases.connection.client.user)
      this.context.warn({ message: `the import goes on as its own role, not as ${user}`, location });
  }

  /** `\gset` with its prefix, or else `\gexec`. */
  private async query(prefix: string | undefined, playing: Playing, location: SourceLocation): Promise<void> {
    const statement = playing.reader.splitter.takeUnfinished() ?? playing.previous;
    if (!statement) return;
    await this.databases.beginWork(location);
    const result = await this.databases.sender.query(statement);
    if (!result) return;
    const { names, rows } = result;
    if (prefix === undefined) {
      for (const sql of rows.flat()) if (sql !== null) await playing.execute(sql, location);
    } else if (rows.length !== 1) {
      this.context.fail(
        new PgkitError('input', `\\gset needs one row, and its query gave ${rows.length}`, { location }),
      );
    } else {
      for (const [index, value] of (rows[0] ?? []).entries()) {
        const name = prefix + (names[index] ?? '');
        if (value === null) this.meta.variables.delete(name);
        else this.meta.variables.set(name, value);
      }
    }
  }
}
