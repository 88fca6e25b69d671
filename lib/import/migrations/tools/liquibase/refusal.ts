import { PgkitError } from '../../../../errors.js';

/** For what Liquibase would do and pgkit cannot. */
export function onlyLiquibase(what: string, file: string, line?: number): PgkitError {
  return new PgkitError('refused', `${file} has ${what}, which only Liquibase can run`, {
    location: line === undefined ? undefined : { file, line },
    hint: 'run the tool itself, with a server of its own: pgkit run -- liquibase update',
  });
}
