import { messageOf, PgkitError } from '../errors.js';
import { SqlState } from '../sqlstate.js';
import { ProtocolViolation } from '../wire/frame-reader.js';
import { Backend, encodeReport } from '../wire/messages.js';

/** A reason to end a client's connection, which the client is told. */
export function refusal(code: string, message: string, hint?: string): PgkitError {
  return new PgkitError('connection', message, { server: { code }, hint });
}

/** A service that a login depends on has failed. The client gets the message, and only the log the reason. */
export class LookUpFailure extends PgkitError {
  readonly reason: string;

  constructor(message: string, cause: unknown) {
    super('connection', message, { server: { code: SqlState.connectionFailure } });
    this.reason = messageOf(cause);
  }
}

export function fatalResponse(error: unknown): Buffer {
  const coded = error instanceof PgkitError ? error : undefined;
  const code =
    coded?.server?.code ??
    (error instanceof ProtocolViolation ? SqlState.protocolViolation : SqlState.connectionFailure);
  return encodeReport(Backend.ErrorResponse, {
    severity: 'FATAL',
    code,
    message: messageOf(error),
    detail: coded?.detail,
    hint: coded?.hint,
  });
}
