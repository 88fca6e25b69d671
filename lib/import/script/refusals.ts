import { PgkitError } from '../../errors.js';
import type { Description } from '../../sql/description/description.js';

export function shellRefusal(): PgkitError {
  return new PgkitError('refused', 'pgkit does not run shell commands from a script', {
    hint: 'run the command yourself and take it out; -v NAME=VALUE gives the script a value',
  });
}

/** For a command that would write to `target`, which is a program if it begins with a bar. */
export function writeRefusal(command: string, target = ''): PgkitError {
  if (target.startsWith('|')) return shellRefusal();
  return new PgkitError('refused', `pgkit does not write files for a script, which \\${command} would do`, {
    hint: 'take the command out; pgkit query and pgkit dump get data out after the import',
  });
}

/** For a statement by which the server would run a program or write a file. No import could undo either. */
export function serverCopyRefusal({ traits }: Description): PgkitError | undefined {
  if (traits.runsProgram)
    return new PgkitError(
      'refused',
      'pgkit does not run shell commands from a script, which COPY ... PROGRAM would do',
      {
        hint: 'take the statement out, and run it with pgkit query after the import',
      },
    );
  if (!traits.writesFile) return undefined;
  return new PgkitError('refused', "pgkit does not write files for a script, which COPY ... TO 'file' would do", {
    hint: 'take the statement out; pgkit query and pgkit dump get data out after the import',
  });
}

export function editorRefusal(command: string): PgkitError {
  return new PgkitError('refused', `\\${command} opens an editor, and an import has nobody to use it`, {
    hint: 'write the statement into the script',
  });
}

export function missingArgument(command: string): PgkitError {
  return new PgkitError('refused', `\\${command} needs an argument`);
}
