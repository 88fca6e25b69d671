import { PgkitError } from '../../errors.js';
import type { MetaCommand } from '../../sql/meta-command.js';
import { variableNameAt } from '../../sql/variables.js';
import { shellRefusal } from './refusals.js';
import { unsetVariableHint } from './unset-variable.js';

interface Level {
  isActive: boolean;
  /** A branch has been taken, or the whole of it lies in one that is not. */
  isDecided: boolean;
  hasElse: boolean;
  line: number;
}

/** As in psql, any prefix that leaves no doubt will do. */
export function readBoolean(text: string): boolean | undefined {
  const starts = (...words: string[]): boolean =>
    !/^o?$/i.test(text) && words.some((word) => word.startsWith(text.toLowerCase()));
  return starts('true', 'yes', 'on', '1') ? true : starts('false', 'no', 'off', '0') ? false : undefined;
}

/** The `\if` blocks of one file. */
export class Conditionals {
  private readonly levels: Level[] = [];

  get isActive(): boolean {
    return this.levels.at(-1)?.isActive ?? true;
  }

  get openedOn(): number | undefined {
    return this.levels.at(-1)?.line;
  }

  /** Gives what is wrong with the command, if anything is. */
  follow({ name, arguments: words, line, usesShell }: MetaCommand): PgkitError | undefined {
    if (name === 'if') this.levels.push({ isActive: false, isDecided: !this.isActive, hasElse: false, line });
    const level = name === 'endif' ? this.levels.pop() : this.levels.at(-1);
    if (!level) return new PgkitError('input', `\\${name} has no \\if`);
    if (name === 'endif') return undefined;
    if (level.hasElse) return new PgkitError('input', `\\${name} comes after \\else`);
    level.hasElse = name === 'else';
    const value = !level.isDecided && (level.hasElse || readBoolean(words.join(' ')));
    if (value === undefined) return usesShell ? shellRefusal() : notBoolean(name, words.join(' '));
    level.isActive = value;
    level.isDecided ||= value;
    return undefined;
  }
}

function notBoolean(command: string, text: string): PgkitError {
  const unset = variableNameAt(Buffer.from(text), 0);
  return new PgkitError('input', `\\${command} needs true or false, not "${text}"`, {
    hint: unset && unsetVariableHint(unset),
  });
}
