import { refusal } from '../../history/past-settings.js';
import { quoteName } from '../../sql/quote.js';
import { SqlState } from '../../sqlstate.js';
import type { SideChannel } from '../intercept/side-channel.js';
import { duckLiteral, type Sandbox } from './sandbox.js';

/** Seconds east of UTC in winter and in summer, in words that both systems understand. */
const OFFSETS = ['01', '07']
  .map((month) => `extract(timezone FROM timestamptz '2024-${month}-01 00:00:00+00')::int`)
  .join();

const SESSION = `SELECT pg_catalog.json_build_object(
  'timeoutMs', (SELECT setting::pg_catalog.int8 FROM pg_catalog.pg_settings WHERE name = 'statement_timeout'),
  'zone', pg_catalog.current_setting('TimeZone'), 'offsets', ARRAY[${OFFSETS}],
  'identity', pg_catalog.json_build_object('current_user', CURRENT_USER, 'current_role', CURRENT_USER,
    'user', CURRENT_USER, 'session_user', SESSION_USER, 'current_database', pg_catalog.current_database()))`;

/** What DuckDB takes over from the client's session. */
export interface Session {
  timeoutMs: number;
  zone: string;
  offsets: number[];
  /** By the function that gives it. */
  identity: Record<string, string>;
}

export function readSession(channel: SideChannel): Promise<Session> {
  return channel.ask<Session>(SESSION);
}

export async function adoptSession(sandbox: Sandbox, { zone, offsets, identity }: Session): Promise<void> {
  for (const [name, value] of Object.entries(identity))
    await sandbox.rows(`CREATE MACRO ${quoteName(name)}() AS ${duckLiteral(value)}`);
  // PostgreSQL also has zones that are plain offsets, which DuckDB does not know or reads with the other sign.
  const hours = (offsets[0] ?? 0) / 3600;
  for (const name of [zone, `Etc/GMT${hours < 0 ? '+' : '-'}${Math.abs(hours)}`]) {
    const found = await sandbox.rows(`SET TimeZone = ${duckLiteral(name)}; SELECT ${OFFSETS}`).catch(() => []);
    if (found.join() === offsets.join()) return;
  }
  throw refusal(
    SqlState.featureNotSupported,
    `DuckDB does not know the time zone ${zone}`,
    "Use a name such as 'UTC'.",
  );
}
