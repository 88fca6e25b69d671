import { unwrapError, withoutRepairFrames } from '../../compat/explain-error.js';
import type { PgkitError, SourceLocation } from '../../errors.js';
import { NEWLINE } from '../../sql/bytes.js';
import { locate, offsetOfPosition } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { tokenize } from '../../sql/tokens.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';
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
  const error = adapter.explain(failure);
  const { statement, plan } = job;
  const { server } = error;
  if (hasSqlState(error, SqlState.syntaxError) && error.message.includes('\u00a0'))
    error.hint = 'it has no-break spaces, as text copied from a web page may: make them plain ones';
  if (server?.where) server.where = withoutRepairFrames(server.where);
  if (server && inSql && plan.wraps !== undefined) unwrapError(server);
  const positionFits = inSql && Buffer.byteLength(plan.wraps ?? plan.sql) === statement.bytes.length;
  if (server && !positionFits) server.position = undefined;
  if (job.guarded && server?.position === undefined)
    error.location = await findFailedRow(connection, job, error, context.continuesOnError);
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
  let offset = Array.from(tokenize(statement)).find(({ kind }) => kind === 'string')?.start ?? 0;
  for (let line = 1; line < Number(bodyLine) && bytes.includes(NEWLINE, offset); line++)
    offset = bytes.indexOf(NEWLINE, offset) + 1;
  return locate(statement, offset);
}
