import type { PgkitError } from '../../../../errors.js';
import { leftToTool } from '../../refusal.js';

export const UPDATE = 'liquibase update';

/** For what Liquibase would do and pgkit cannot. */
export function onlyLiquibase(what: string, file: string, line?: number): PgkitError {
  return leftToTool(`${file} has ${what}, which only Liquibase can run`, {
    location: line === undefined ? undefined : { file, line },
    command: UPDATE,
  });
}
