import { PgkitError } from '../../errors.js';
import type { Source } from '../../input/source-type.js';
import { nameOf, regularFile } from '../../input/source.js';
import type { ImportContext } from '../import-context.js';

/** An empty file among others is a placeholder, such as a new project's seed.sql. Any other empty input is a mishap. */
export class EmptyInputs {
  private readonly files: string[] = [];

  add(source: Source): void {
    const file = regularFile(source);
    if (file === undefined) throw emptyError(nameOf(source));
    this.files.push(file);
  }

  /** Once all inputs have been read. */
  report(inputCount: number, { warn }: ImportContext): void {
    const { files } = this;
    if (files.length === inputCount) throw emptyError(inputCount === 1 ? files.join() : 'every input');
    for (const file of files) warn({ message: `${file} is empty` });
  }
}

function emptyError(name: string): PgkitError {
  return new PgkitError('input', `${name} is empty`, { hint: 'the command that was to write it may have failed' });
}
