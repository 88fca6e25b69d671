import pg from 'pg';
import { messageOf, PgkitError, type ServerErrorFields } from '../errors.js';
import { maskPasswords } from '../sql/mask-passwords.js';
import { hasSqlState, SqlState, SqlStateClass } from '../sqlstate.js';

const ENDS_SESSION = [
  SqlStateClass.connectionException,
  SqlState.idleInTransactionSessionTimeout,
  SqlState.transactionTimeout,
  SqlState.adminShutdown,
  SqlState.crashShutdown,
  SqlState.cannotConnectNow,
  SqlState.databaseDropped,
  SqlState.idleSessionTimeout,
];

/** Whether the session is gone after this error. PostgreSQL lives on after most violations of the protocol. */
function endsSession(server: ServerErrorFields): boolean {
  return server.code !== SqlState.protocolViolation && hasSqlState({ server }, ...ENDS_SESSION);
}

function optionalNumber(text: string | undefined): number | undefined {
  return text === undefined ? undefined : Number(text);
}

function masked(text: string | undefined): string | undefined {
  return text === undefined ? undefined : maskPasswords(text);
}

/** Turns whatever the driver threw into a coded error that keeps every field that the server sent. */
export function fromDriverError(error: unknown): PgkitError {
  if (error instanceof PgkitError) return error;
  if (!(error instanceof pg.DatabaseError)) {
    return new PgkitError('connection', 'the connection to PostgreSQL was lost', {
      detail: messageOf(error),
      cause: error,
    });
  }
  const { severity, schema, table, column, dataType, constraint, file, line, routine } = error;
  const server: ServerErrorFields = {
    ...{ severity, schema, table, column, dataType, constraint, file, line, routine },
    code: error.code ?? SqlState.internalError,
    position: optionalNumber(error.position),
    internalPosition: optionalNumber(error.internalPosition),
    internalQuery: masked(error.internalQuery),
    where: masked(error.where),
  };
  const fatal = severity === 'FATAL' || severity === 'PANIC' || (severity !== 'ERROR' && endsSession(server));
  return new PgkitError(fatal ? 'connection' : 'sql', maskPasswords(error.message), {
    detail: masked(error.detail),
    hint: error.hint,
    server,
  });
}
