import { PgkitError, type SourceLocation } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import type { MetaCommand } from '../../sql/meta-command.js';
import { quoteLiteral } from '../../sql/quote.js';
import type { Databases } from '../databases/databases.js';
import type { ImportContext } from '../import-context.js';
import { readConnect } from './connect-command.js';
import { FileCommands } from './file-commands.js';
import type { MetaCommands } from './meta-commands.js';
import { statementAt, type Call, type Playing } from './playing.js';
import { isNoFile, lookUpCommand, withoutSemicolons, type KnownCommand } from './psql-commands.js';
import { QueryCommands } from './query-commands.js';
import { editorRefusal, missingArgument, shellRefusal, writeRefusal } from './refusals.js';

const ECHOES = ['echo', 'qecho', 'warn'];

/**
 * Carries out meta-commands. An error is thrown where going on without the command would change what the rest of the
 * script does; other errors give way to `--on-error continue`.
 */
export class CommandRunner {
  readonly queries: QueryCommands;
  readonly files: FileCommands;

  constructor(
    private readonly meta: MetaCommands,
    private readonly databases: Databases,
    private readonly context: ImportContext,
  ) {
    this.queries = new QueryCommands(meta.variables, databases, context);
    this.files = new FileCommands(meta, databases, context);
  }

  async run(command: MetaCommand, playing: Playing): Promise<void> {
    const { text, line } = command;
    const location = locate({ bytes: Buffer.from(text), file: playing.reader.file, line });
    const known = lookUpCommand(command.name);
    if (known?.treatment === 'conditional' && !this.meta.isRestricted) return branch(command, playing, location);
    if (!playing.conditionals.isActive) return;
    const call = { name: known?.name ?? command.name, words: command.arguments, text, location };
    if (known && !command.usesShell && !this.meta.isRestricted && onlyDisplays(known, call)) return this.passOver(call);
    await this.databases.sender.drain();
    // It has to come before `\set`, which may give one of those variables a value of its own.
    this.meta.variables.settle();
    try {
      await this.carryOut(this.check(command, known), call, playing);
    } catch (error) {
      if (error instanceof PgkitError && error.code !== 'aborted' && error.code !== 'truncated')
        error.location ??= location;
      throw error;
    }
  }

  private check({ name, usesShell, unclosedQuote }: MetaCommand, known: KnownCommand | undefined): KnownCommand {
    if (usesShell) throw shellRefusal();
    if (this.meta.isRestricted && name !== 'unrestrict')
      throw new PgkitError('refused', `\\${name} is not allowed between \\restrict and \\unrestrict`);
    if (!known) {
      const hint = /^[N.]/.test(name)
        ? 'this looks like a row of COPY, with no COPY ... FROM stdin before it'
        : undefined;
      throw new PgkitError('input', `invalid command \\${name}`, { hint });
    }
    // psql too goes on after the apostrophe in a banner.
    if (unclosedQuote && !ECHOES.includes(name))
      throw new PgkitError('refused', `\\${name} has a quote that is not closed`);
    return known;
  }

  private async carryOut({ treatment }: KnownCommand, call: Call, playing: Playing): Promise<void> {
    const { name, words, location } = call;
    switch (treatment) {
      case 'state':
        return this.meta.run(call);
      case 'query':
        await this.queries.run(call, playing);
        return name === 'gdesc' ? this.passOver(call) : undefined;
      case 'action':
        return this.act(call, playing);
      case 'editor':
        throw editorRefusal(name);
      case 'shell':
        return this.context.fail(Object.assign(shellRefusal(), { location }));
      default:
        return this.context.fail(Object.assign(writeRefusal(name, words[0]), { location }));
    }
  }

  private async act(call: Call, playing: Playing): Promise<void> {
    const { name, words, location } = call;
    const [first] = words;
    switch (name) {
      case 'c':
        return this.connect(call);
      case 'copy':
        return this.files.copy(call, playing);
      case 'i':
      case 'ir':
        return this.files.include(call, playing);
      case 'lo_import':
        return this.files.importLargeObject(call, playing);
      case 'lo_unlink':
        if (first === undefined) throw missingArgument(name);
        return playing.statement(
          statementAt(location, `SELECT pg_catalog.lo_unlink(${quoteLiteral(withoutSemicolons(first))})`),
        );
      case 'encoding':
        return playing.statement(statementAt(location, `SET client_encoding = ${quoteLiteral(first ?? '')}`));
      case 'password':
        return this.context.warn({
          message: '\\password is passed over, since nobody can be asked; use ALTER ROLE ... PASSWORD',
          location,
        });
      case 'q':
        playing.hasQuit = true;
        return;
      default:
        return this.echo(call);
    }
  }

  private passOver({ name, words: [target = ''], location }: Call): void {
    if (name === 'o') this.meta.discardsOutput = /^(?:\/dev\/)?nul/i.test(target);
    const adaptation = { feature: 'psql', action: 'skipped', kind: 'psql command', name: `\\${name}` } as const;
    this.databases.current.adapter.record(location, [adaptation]);
  }

  private echo({ name, words, location }: Call): void {
    const endsLine = words[0] !== '-n';
    const text = words.slice(endsLine ? 0 : 1).join(' ');
    if (name === 'warn') this.context.warn({ message: text, location: { file: location.file, line: location.line } });
    else if (name === 'echo' || !this.meta.discardsOutput) this.context.options.onEcho?.(endsLine ? `${text}\n` : text);
  }

  private async connect({ words, location }: Call): Promise<void> {
    const { databases } = this;
    const target = readConnect(words);
    if (!target)
      throw new PgkitError('refused', 'a script cannot connect to another server', {
        hint: 'name the server with --url',
      });
    await databases.connect(target.database, location);
    this.meta.variables.connected(databases.connection, databases.current.database);
    this.queries.disconnected();
    if (target.user !== undefined && target.user !== databases.connection.client.user)
      this.context.warn({ message: `the import goes on as its own role, not as ${target.user}`, location });
  }
}

function onlyDisplays({ treatment }: KnownCommand, { name, words: [first] }: Call): boolean {
  if (treatment === 'output') return isNoFile(first ?? '');
  return treatment === 'display' || (first === undefined && (name === 'set' || name === 'encoding'));
}

function branch(command: MetaCommand, { conditionals, reader }: Playing, location: SourceLocation): void {
  const wasActive = conditionals.isActive;
  const problem = conditionals.follow(command);
  if (problem) throw Object.assign(problem, { location });
  if (conditionals.isActive === wasActive) return;
  if (wasActive) reader.splitter.hide();
  else reader.splitter.reveal();
}
