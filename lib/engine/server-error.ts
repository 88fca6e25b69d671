import pg from 'pg';
import { messageOf, PgkitError, type ServerErrorFields } from '../errors.js';
import { maskPasswords } from '../sql/mask-passwords.js';

/** Errors after which the session is gone: the connection classes, and a shutdown or crash of the server. */
const ENDS_SESSION = /^(?:08(?!P01)|57P0|25P0[34])/;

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
    code: error.code ?? 'XX000',
    position: optionalNumber(error.position),
    internalPosition: optionalNumber(error.internalPosition),
    internalQuery: masked(error.internalQuery),
    where: masked(error.where),
  };
  const fatal =
    severity === 'FATAL' || severity === 'PANIC' || (severity !== 'ERROR' && ENDS_SESSION.test(server.code));
  return new PgkitError(fatal ? 'connection' : 'sql', maskPasswords(error.message), {
    detail: masked(error.detail),
    hint: error.hint,
    server,
  });
}
