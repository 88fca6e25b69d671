import { unwrapError, withoutRepairFrames } from '../../compat/explain-error.js';
import type { PgkitError, SourceLocation } from '../../errors.js';
import { countNewlines, NEWLINE } from '../../sql/bytes.js';
import { locate, offsetOfPosition } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
import { blameUnsetVariable } from '../script/unset-variable.js';
import { findFailedRow } from './failed-row.js';
import type { SessionParts } from './session-parts.js';
import type { Job } from './statement-queue.js';

/** Makes a job's error one about the statement as it was written. `inSql` is false if a step around it has failed. */
export async function explainFailure(
  { connection, context, adapter }: SessionParts,
  job: Job,
  failure: PgkitError,
  inSql: boolean,
): Promise<PgkitError> {
  const error = adapter.explain(job.statement, failure);
  const { statement, plan } = job;
  const { server } = error;
  if (hasSqlState(error, SqlState.syntaxError) && error.message.includes('\u00a0'))
    error.hint = 'it has no-break spaces, as text copied from a web page may: make them plain ones';
  if (server?.where) server.where = withoutRepairFrames(server.where);
  if (server && inSql && plan.wraps !== undefined) unwrapError(server);
  const positionFits = inSql && Buffer.byteLength(plan.wraps ?? plan.sql) === statement.bytes.length;
  if (server?.position !== undefined && !positionFits) {
    if (inSql) error.location = locateEdited(statement, Buffer.from(plan.wraps ?? plan.sql), server.position);
    server.position = undefined;
  }
  blameUnsetVariable(statement, error);
  if (job.guarded && server?.position === undefined)
    error.location ??= await findFailedRow(connection, job, error, context.continuesOnError);
  error.location ??= locateError(statement, error);
  return error;
}

/** The most exact place in a statement that the server's error gives. */
export function locateError(statement: Statement, { server, message }: PgkitError): SourceLocation {
  const { bytes } = statement;
  if (server?.position !== undefined) return locate(statement, offsetOfPosition(bytes, server.position), true);
  const invalid = /^invalid byte sequence for encoding "UTF8": (.*)/.exec(message)?.[1];
  if (invalid !== undefined)
    return locate(statement, Math.max(0, bytes.indexOf(invalid.replace(/0x| /g, ''), 0, 'hex')));
  const bodyLine = /^PL\/pgSQL function inline_code_block line (\d+)/m.exec(server?.where ?? '')?.[1];
  if (bodyLine === undefined) return locate(statement);
  const body = Array.from(tokenize(statement)).find(({ kind }) => kind === 'string')?.start ?? 0;
  const offset = afterLines(bytes, body, Number(bodyLine) - 1);
  // The server quotes the block's statement that failed, and points into that.
  const { internalQuery, internalPosition } = server ?? {};
  if (internalQuery === undefined || internalPosition === undefined) return locate(statement, offset);
  const query = Buffer.from(internalQuery);
  const inQuery = offsetOfPosition(query, internalPosition);
  // It rewrites PERFORM and blanks INTO, so only the rest of the token's line is sure to be as written.
  const rest = restOfLine(query, inQuery);
  const line = afterLines(bytes, offset, countNewlines(query, 0, inQuery));
  const found = bytes.indexOf(rest, line);
  const isThere = rest.length > 0 && found >= 0 && found < afterLines(bytes, line, 2) + rest.length;
  return isThere ? locate(statement, found, true) : locate(statement, offset);
}

/** Repairs keep the lines of a statement as they are, so a position in the edited text still gives its line. */
function locateEdited(statement: Statement, edited: Buffer, position: number): SourceLocation | undefined {
  const { bytes } = statement;
  if (countNewlines(edited) !== countNewlines(bytes)) return undefined;
  const offset = offsetOfPosition(edited, position);
  const line = afterLines(bytes, 0, countNewlines(edited, 0, offset));
  const column = restOfLine(bytes, line).lastIndexOf(restOfLine(edited, offset));
  return column < 0 ? locate(statement, line) : locate(statement, line + column, true);
}

function afterLines(bytes: Buffer, start: number, count: number): number {
  let offset = start;
  for (let line = 0; line < count && bytes.includes(NEWLINE, offset); line++)
    offset = bytes.indexOf(NEWLINE, offset) + 1;
  return offset;
}

function restOfLine(bytes: Buffer, start: number): Buffer {
  const end = bytes.indexOf(NEWLINE, start);
  return bytes.subarray(start, end < 0 ? bytes.length : end);
}
