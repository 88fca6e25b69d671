import { lackOf, STAND_IN_VERSION } from '../compat/stand-ins.js';
import { SNAPSHOT_PREFIX } from '../engine/embedded/login.js';
import type { Engine } from '../engine/engine.js';
import { realExtensions, type Installation } from '../engine/installations/installation.js';
import { PgkitError } from '../errors.js';
import { Recording } from '../history/recording.js';
import { Snapshots } from '../snapshot/snapshots.js';

const DATABASES = `
  SELECT datname AS name, datallowconn AS "isOpen" FROM pg_database
  WHERE datname <> 'template0' AND NOT starts_with(datname, '${SNAPSHOT_PREFIX}') ORDER BY 1`;

const EXTENSIONS = `SELECT extname AS name, extversion = '${STAND_IN_VERSION}' AS "isStandIn" FROM pg_extension`;

/** What a switch of engines would do. */
export interface SwitchPlan {
  installation: Installation;
  databases: string[];
  /** What cannot come along, a phrase for each. */
  losses: string[];
  /** The stand-ins whose real extension takes their place. */
  becomeReal: string[];
  /** The first database with pg_cron. The real one can be in only one. */
  cronDatabase: string | undefined;
}

export async function survey(
  old: Engine,
  installation: Installation,
  signal: AbortSignal | undefined,
): Promise<SwitchPlan> {
  const admin = await old.connectAsAdmin();
  const databases = await admin.rows<{ name: string; isOpen: boolean }>(DATABASES).finally(() => admin.close());
  const closed = databases.find(({ isOpen }) => !isOpen);
  if (closed) {
    throw new PgkitError('refused', `the database ${closed.name} takes no connections, so it cannot be read`, {
      hint: 'drop it, or open it with ALTER DATABASE ... ALLOW_CONNECTIONS true',
    });
  }
  const snapshots = await new Snapshots(old, { signal }).list();
  const losses = new Set(snapshots.map(({ name }) => `the snapshot ${name}; restore it --as a database to keep it`));
  const becomeReal = new Set<string>();
  let cronDatabase: string | undefined;
  const real = realExtensions(installation);
  for (const { name: database } of databases) {
    await Recording.with(old, database, signal, async (recording) => {
      if (await recording.isOn()) losses.add(`the history of ${database}, which will be off`);
      for (const { name, isStandIn } of await recording.connection.rows<{ name: string; isStandIn: boolean }>(
        EXTENSIONS,
      )) {
        if (name === 'pg_cron') cronDatabase ??= database;
        if (isStandIn && real.includes(name)) becomeReal.add(name);
        if (isStandIn || real.includes(name)) continue;
        losses.add(`the real ${name}; with its stand-in, ${lackOf(name)}`);
      }
    });
  }
  const names = databases.map(({ name }) => name);
  return { installation, databases: names, losses: [...losses], becomeReal: [...becomeReal], cronDatabase };
}
