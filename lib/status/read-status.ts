import { STAND_IN_VERSION } from '../compat/stand-ins.js';
import type { Connection } from '../engine/connection.js';
import { SNAPSHOT_PREFIX } from '../engine/embedded/login.js';
import { ADMIN_ROLE } from '../engine/embedded/roles.js';
import type { Engine } from '../engine/engine.js';
import { Snapshots } from '../snapshot/snapshots.js';

export interface DatabaseStatus {
  name: string;
  /** Null where the role may not know. */
  bytes: number | null;
  standIns: string[];
}

export interface ClientStatus {
  pid: number;
  user: string;
  database: string;
  application: string;
  state: string | null;
  connectedAt: Date | null;
}

export interface EngineStatus {
  /** Of PostgreSQL. */
  version: string;
  databases: DatabaseStatus[];
  snapshots: { name: string; database: string; savedAt: string; bytes: number }[];
  clients: ClientStatus[];
}

const DATABASES = `
  SELECT datname AS name,
    CASE WHEN has_database_privilege(oid, 'CONNECT') THEN pg_database_size(oid)::float8 END AS bytes
  FROM pg_database
  WHERE datallowconn AND NOT datistemplate AND NOT starts_with(datname, '${SNAPSHOT_PREFIX}') ORDER BY 1`;

const CLIENTS = `
  SELECT pid, usename AS user, datname AS database, application_name AS application, state,
    backend_start AS "connectedAt"
  FROM pg_stat_activity
  WHERE backend_type = 'client backend' AND pid <> pg_backend_pid() AND usename <> '${ADMIN_ROLE}'
  ORDER BY backend_start`;

const STAND_INS = 'SELECT extname AS name FROM pg_extension WHERE extversion = $1 ORDER BY 1';

/** What an engine holds, and who is connected. It changes nothing, and waits for no other command. */
export async function readStatus(engine: Engine): Promise<EngineStatus> {
  const admin = await engine.connectAsAdmin();
  try {
    // First, since the look-ups below have sessions of their own.
    const clients = await admin.rows<ClientStatus>(CLIENTS);
    const databases: DatabaseStatus[] = [];
    for (const { name, bytes } of await admin.rows<DatabaseStatus>(DATABASES))
      databases.push({ name, bytes, standIns: await standInsOf(engine, name) });
    const saved = engine.kind === 'embedded' ? await new Snapshots(engine, {}).list() : [];
    const snapshots = saved.map(({ name, database, savedAt, bytes }) => ({ name, database, savedAt, bytes }));
    const [version = ''] = admin.parameters.get('server_version')?.split(' ') ?? [];
    return { version, databases, snapshots, clients };
  } finally {
    await admin.close();
  }
}

/** None for a database that is closed to this role, or is just being replaced. */
async function standInsOf(engine: Engine, database: string): Promise<string[]> {
  let inside: Connection | undefined;
  try {
    inside = await engine.connectInPassing(database);
    return (await inside.rows<{ name: string }>(STAND_INS, [STAND_IN_VERSION])).map(({ name }) => name);
  } catch {
    return [];
  } finally {
    await inside?.close();
  }
}
