import { PgkitError, type SourceLocation } from '../../errors.js';

interface Circumstances {
  /** The tool's command that applies migrations, if the tool is known. */
  command?: string;
  /** A way on that needs no other tool. */
  remedy?: string;
  detail?: string;
  location?: SourceLocation;
}

/** For what a folder's own tool would run and pgkit cannot. */
export function leftToTool(message: string, { detail, location, ...way }: Circumstances = {}): PgkitError {
  return new PgkitError('refused', message, { detail, location, hint: runToolHint(way) });
}

export function runToolHint({ command = 'COMMAND', remedy }: Pick<Circumstances, 'command' | 'remedy'>): string {
  const hint = `run the tool itself, with a server of its own: pgkit run -- ${command}`;
  return remedy === undefined ? hint : `${remedy}, or ${hint}`;
}

export function migrationInCode(file: string, command?: string): PgkitError {
  return leftToTool(`${file} is a migration in code, which only its own tool can run`, { command });
}
