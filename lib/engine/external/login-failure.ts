import pg from 'pg';
import { messageOf, PgkitError } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import { fromDriverError } from '../server-error.js';
import { describeHost, describeServer, type ConnectionParameters, type Host } from './connection-url.js';
import { POOLER_HINT } from './session-checks.js';

export interface HostFailure {
  host: Host;
  errors: unknown[];
}

/** What a server said is the `cause`, so that it can be passed on without the server's address. */
export function loginFailure(parameters: ConnectionParameters, database: string, failures: HostFailure[]): PgkitError {
  const lines = failures.map(({ host, errors }) => {
    const text = [...new Set(worthTelling(errors).map(messageOf))].join('; ');
    return parameters.hosts.length > 1 ? `${describeHost(host)}: ${text}` : text;
  });
  const last = worthTelling(failures.at(-1)?.errors ?? []);
  const answer = last.find((error) => error instanceof pg.DatabaseError);
  return new PgkitError('connection', `cannot connect to ${describeServer(parameters, database)}`, {
    detail: [...new Set(lines)].join('\n'),
    hint: last.map(hintFor).find(Boolean),
    server: answer && fromDriverError(answer).server,
    cause: answer,
  });
}

/** That TLS is not on offer is no news where the other way was tried too. */
function worthTelling(errors: unknown[]): unknown[] {
  return errors.length > 1 ? errors.filter((error) => !messageOf(error).includes('does not support SSL')) : errors;
}

function hintFor(error: unknown): string | undefined {
  if (error instanceof PgkitError) return error.hint;
  if (error instanceof pg.DatabaseError && error.code === SqlState.invalidCatalogName)
    return 'pgkit import creates it if you put an existing database, such as postgres, in the URL and pass --database';
  return messageOf(error).includes('unsupported startup parameter')
    ? `a pooler cannot pass on settings such as schema= and options=: ${POOLER_HINT}`
    : undefined;
}
