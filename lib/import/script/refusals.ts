import { PgkitError } from '../../errors.js';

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

export function editorRefusal(command: string): PgkitError {
  return new PgkitError('refused', `\\${command} opens an editor, and an import has nobody to use it`, {
    hint: 'write the statement into the script',
  });
}

export function missingArgument(command: string): PgkitError {
  return new PgkitError('refused', `\\${command} needs an argument`);
}
