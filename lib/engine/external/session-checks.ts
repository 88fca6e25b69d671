import { PgkitError } from '../../errors.js';
import type { Connection } from '../connection.js';

export const POOLER_HINT =
  "use the server's direct URL, or take the setting out of the URL and give it to the role: ALTER ROLE ... SET";

/** The server works, but is not of the kind that `target_session_attrs` asks for. */
export class WrongKindOfServer extends Error {}

export async function checkKindOfServer(connection: Connection, wanted: string): Promise<void> {
  if (wanted === 'any') return;
  const { rows } = await connection.texts(
    "SELECT pg_catalog.pg_is_in_recovery(), pg_catalog.current_setting('transaction_read_only')",
  );
  const [inRecovery, readOnly] = rows[0] ?? [];
  const kinds = [inRecovery === 't' ? 'standby' : 'primary', readOnly === 'on' ? 'read-only' : 'read-write'];
  if (!kinds.includes(wanted))
    throw new WrongKindOfServer(`target_session_attrs=${wanted}, but the server is a ${kinds.join(' and ')}`);
}

/** A pooler may be set up to drop startup options in silence, and then tables would land in another schema. */
export async function checkSearchPath(connection: Connection, wanted: string): Promise<void> {
  // In hex, since a client's session may have any encoding.
  const { rows } = await connection.texts(
    "SELECT pg_catalog.encode(pg_catalog.convert_to(pg_catalog.current_setting('search_path'), 'UTF8'), 'hex')",
  );
  if (rows[0]?.[0] === Buffer.from(wanted).toString('hex')) return;
  throw new PgkitError('connection', `the URL asks for the search path ${wanted}, but a pooler dropped that setting`, {
    hint: POOLER_HINT,
  });
}
