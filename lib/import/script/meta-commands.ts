import { PgkitError } from '../../errors.js';
import type { ImportContext } from '../import-context.js';
import { readBoolean } from './conditionals.js';
import type { Call } from './playing.js';
import { withoutSemicolons } from './psql-commands.js';
import { missingArgument } from './refusals.js';
import { ScriptFiles } from './script-files.js';
import { ScriptVariables } from './script-variables.js';

const VARIABLE_NAME = /^[\w\u0080-\uffff]+$/;

/** psql's own state, which lasts across files, and the commands that change nothing else. */
export class MetaCommands {
  readonly variables: ScriptVariables;
  readonly files = new ScriptFiles();
  /** `\o` has sent the results of queries nowhere, and with them `\qecho`. */
  discardsOutput = false;
  /** What `\setenv` has set or unset. The process's own environment stays as it is. */
  private readonly environment = new Map<string, string | undefined>();
  private restrictKey: string | undefined;

  constructor(private readonly context: ImportContext) {
    this.variables = new ScriptVariables(context);
  }

  /** A dump has switched meta-commands off. */
  get isRestricted(): boolean {
    return this.restrictKey !== undefined;
  }

  /** As psql reads its AUTOCOMMIT variable. */
  get autocommit(): boolean {
    const value = this.variables.get('AUTOCOMMIT') ?? 'on';
    return value === 'on' || (readBoolean(value) ?? true);
  }

  endFile(): void {
    this.restrictKey = undefined;
  }

  run(call: Call): void {
    const { name, words } = call;
    const [first, second] = words;
    if (name === 'cd') return this.files.changeFolder(first && withoutSemicolons(first));
    if (first === undefined) throw missingArgument(name);
    switch (name) {
      case 'restrict':
        this.restrictKey = first;
        return;
      case 'unrestrict':
        // Tools that trim a dump's header leave this line behind on its own.
        if (this.isRestricted && first !== this.restrictKey)
          throw new PgkitError('refused', '\\unrestrict has the wrong key');
        this.restrictKey = undefined;
        return;
      case 'set':
        return this.set(first, words.slice(1).join(''));
      case 'unset':
        return this.set(first, undefined);
      case 'prompt':
        return this.prompt(second ?? first, call);
      case 'setenv':
        return void this.environment.set(first, second);
      case 'getenv':
        if (second === undefined) throw missingArgument(name);
        return this.getenv(first, second);
    }
  }

  private set(name: string, value: string | undefined): void {
    if (!VARIABLE_NAME.test(name)) throw new PgkitError('refused', `"${name}" is not a valid variable name`);
    this.variables.set(name, value);
  }

  /** Standard input may be the script itself, so it is never read. */
  private prompt(name: string, { location }: Call): void {
    if (this.variables.isGiven(name)) return this.set(name, this.context.options.variables?.[name]);
    this.set(name, '');
    this.context.warn({ message: `\\prompt gets an empty answer; pass -v ${name}=VALUE to give another`, location });
  }

  private getenv(name: string, source: string): void {
    const value = this.environment.has(source) ? this.environment.get(source) : process.env[source];
    if (typeof value === 'string') this.set(name, value);
  }
}
