import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { PgkitError } from '../../errors.js';
import { hasSqlState, SqlState } from '../../sqlstate.js';

/** Host names, poolers and relays give one database many addresses, so the servers themselves are asked. */
export interface Identity {
  major: number;
  database: string;
  /** To the microsecond. */
  started: string;
  /** A standby shares it with its primary, and so does any copy of the files. */
  system: string | null;
  isStandby: boolean;
  hasStandbys: boolean;
}

const IDENTITY = `
  SELECT current_database() AS database, extract(epoch FROM pg_postmaster_start_time())::text AS started,
         pg_is_in_recovery() AS "isStandby", EXISTS (SELECT FROM pg_stat_replication) AS "hasStandbys"`;

export async function identify(connection: Connection): Promise<Identity> {
  const [found] = await connection.rows<Omit<Identity, 'major' | 'system'>>(IDENTITY);
  if (!found) throw new PgkitError('connection', 'the server does not say which database it is');
  // A host may keep this function to itself.
  const [control] =
    found.isStandby || found.hasStandbys
      ? await connection
          .rows<{ id: string }>('SELECT system_identifier::text AS id FROM pg_control_system()')
          .catch(() => [])
      : [];
  return { ...found, major: connection.majorVersion, system: control?.id ?? null };
}

export async function refuseSameDatabase(source: Identity, engine: Engine): Promise<void> {
  const { installation, database } = engine;
  if (installation && (installation.major !== source.major || database !== source.database)) return;
  const target = await identifyTarget(engine);
  if (target?.database !== source.database) return;
  const hint = 'name another target with --database, --data-dir or --url';
  if (target.started === source.started)
    throw new PgkitError('refused', 'the source and the target are one database', { hint });
  if (source.isStandby && target.hasStandbys && source.system !== null && source.system === target.system)
    throw new PgkitError('refused', 'the source is a standby of the target, so they are one database', { hint });
}

/** Undefined if the database is yet to be made. */
async function identifyTarget(engine: Engine): Promise<Identity | undefined> {
  const isEmbedded = engine.kind === 'embedded';
  try {
    // A session that lingered in the embedded database would make it look busy.
    const connection = await (isEmbedded ? engine.connectAsAdmin() : engine.connectInPassing(engine.database));
    const found = await identify(connection).finally(() => connection.close());
    return isEmbedded ? { ...found, database: engine.database } : found;
  } catch (error) {
    if (hasSqlState(error, SqlState.invalidCatalogName)) return undefined;
    throw error;
  }
}
