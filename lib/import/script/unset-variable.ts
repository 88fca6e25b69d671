import type { PgkitError } from '../../errors.js';
import { offsetOfPosition } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';
import { variableNameAt } from '../../sql/variables.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';

export function unsetVariableHint(name: string): string {
  return `the psql variable ${name} is not set: pass -v ${name}=VALUE`;
}

/** Like psql, pgkit leaves a variable that is not set as it is, and the server then stumbles over its colon. */
export function blameUnsetVariable(statement: Statement, error: PgkitError): void {
  if (!hasSqlState(error, SqlState.syntaxError) || !error.message.includes('":"')) return;
  const { bytes } = statement;
  const position = error.server?.position;
  const offset = position === undefined ? undefined : offsetOfPosition(bytes, position);
  let previous = -1;
  // By tokens, since no value is put into a function's body, whatever is set.
  for (const { kind, text, start } of tokenize(statement)) {
    if (kind !== 'symbol' || text !== ':') continue;
    const name = previous !== start - 1 && (offset ?? start) === start ? variableNameAt(bytes, start) : undefined;
    if (name !== undefined) return void (error.hint = unsetVariableHint(name));
    previous = start;
  }
}
