import path from 'node:path';
import { PgkitError, type SourceLocation } from '../../errors.js';
import { locate } from '../../sql/locate.js';
import type { MetaCommand } from '../../sql/meta-command.js';
import { readClientCopy } from './client-copy.js';
import { readBoolean } from './conditionals.js';
import { readConnect } from './connect-command.js';

/** What a meta-command asks of the script's runner. */
export type MetaEffect =
  | { effect: 'none' }
  | { effect: 'echo'; text: string }
  | { effect: 'encoding'; name: string }
  | { effect: 'include'; file: string }
  | { effect: 'copy'; sql: Buffer; file?: string }
  | { effect: 'connect'; database: string | undefined; user: string | undefined }
  /** With a prefix its row sets variables, and without one its cells are run. */
  | { effect: 'query'; prefix: string | undefined }
  /** With `fatal`, going on without the command would change what the rest of the script does. */
  | { effect: 'refuse'; error: PgkitError; fatal: boolean };

const SUPPORTED =
  '\\set, \\unset, \\echo, \\encoding, \\i, \\ir, \\connect, \\copy, ' +
  '\\if, \\gexec, \\gset, \\restrict and \\unrestrict';

/** Commands that only display something or run a program, so that the SQL around them means the same without them. */
const SEPARABLE = /^(?:!.*|[adlz]\w*\+?|[xtCHT]|pset|timing|conninfo|qecho|warn|o|out|setenv|h|help|sf|sv)$/;

const VARIABLE_NAME = /^[\w\u0080-\uffff]+$/;

/** psql's own state, which lasts across files: its variables, and whether a dump has switched meta-commands off. */
export class MetaCommands {
  readonly variables: Map<string, string>;
  private restrictKey: string | undefined;

  constructor(variables: Readonly<Record<string, string>> = {}) {
    this.variables = new Map(Object.entries(variables));
  }

  get isRestricted(): boolean {
    return this.restrictKey !== undefined;
  }

  /** As psql reads its AUTOCOMMIT variable. */
  get autocommit(): boolean {
    return readBoolean(this.variables.get('AUTOCOMMIT') ?? 'on') ?? true;
  }

  endFile(): void {
    this.restrictKey = undefined;
  }

  run(command: MetaCommand, file: string): MetaEffect {
    const location: SourceLocation = locate({ bytes: Buffer.from(command.text), file, line: command.line });
    const refuse = (message: string, fatal = true, hint?: string): MetaEffect => ({
      effect: 'refuse',
      error: new PgkitError('refused', message, { location, hint }),
      fatal,
    });
    const { name } = command;
    const [first, ...rest] = command.arguments;
    if (name.startsWith('!') || command.usesShell)
      return refuse('pgkit does not run shell commands from a script', !name.startsWith('!'));
    if (this.isRestricted && name !== 'unrestrict')
      return refuse(`\\${name} is not allowed between \\restrict and \\unrestrict`);
    if (command.unclosedQuote) return refuse(`\\${name} has a quote that is not closed`);
    if (first === undefined && /^(?:(?:un)?restrict|unset|i|ir|include|include_relative)$/.test(name))
      return refuse(`\\${name} needs an argument`);

    switch (name) {
      case 'restrict':
        this.restrictKey = first;
        return { effect: 'none' };
      case 'unrestrict':
        // Tools that trim a dump's header leave this line behind on its own.
        if (this.isRestricted && first !== this.restrictKey) return refuse('\\unrestrict has the wrong key');
        this.restrictKey = undefined;
        return { effect: 'none' };
      case 'set':
      case 'unset':
        if (first === undefined) return { effect: 'none' };
        if (!VARIABLE_NAME.test(first)) return refuse(`"${first}" is not a valid variable name`);
        if (name === 'set') this.variables.set(first, rest.join(''));
        else this.variables.delete(first);
        return { effect: 'none' };
      case 'gexec':
      case 'gset':
        return { effect: 'query', prefix: name === 'gset' ? (first ?? '') : undefined };
      case 'c':
      case 'connect': {
        const target = readConnect(command.arguments);
        return target
          ? { effect: 'connect', ...target }
          : refuse('a script cannot connect to another server', true, 'name the server with --url');
      }
      case 'copy':
      case 'COPY': {
        const copy = readClientCopy(command.text);
        return copy ? { effect: 'copy', ...copy } : refuse('\\copy can only read a file, or the rows that follow it');
      }
      case 'echo':
        return { effect: 'echo', text: first === '-n' ? rest.join(' ') : `${command.arguments.join(' ')}\n` };
      case 'encoding':
        return first === undefined ? { effect: 'none' } : { effect: 'encoding', name: first };
      case 'i':
      case 'include':
        return { effect: 'include', file: first ?? '' };
      case 'ir':
      case 'include_relative':
        return {
          effect: 'include',
          file: path.isAbsolute(first ?? '') ? (first ?? '') : path.join(path.dirname(file), first ?? ''),
        };
      default:
        return refuse(`the psql command \\${name} is not supported`, !SEPARABLE.test(name), `pgkit knows ${SUPPORTED}`);
    }
  }
}
