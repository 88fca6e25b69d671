import { createHash } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { openEngine } from '../../lib/engine/open-engine.js';
import { dump, type TargetOptions } from '../../lib/index.js';
import { rowsOf } from './database.js';

const SHARED = `
  SELECT 'role', concat_ws(' ', rolname, rolcreatedb, rolconfig) FROM pg_roles WHERE rolname !~ '^pg_'
  UNION ALL SELECT 'database', concat_ws(' ', datname, datdba::regrole, datacl, datconnlimit,
    shobj_description(oid, 'pg_database'),
    (SELECT array_agg(setconfig::text) FROM pg_db_role_setting WHERE setdatabase = d.oid))
  FROM pg_database d ORDER BY 1, 2`;

/**
 * All that a cluster holds, in a form that can be compared: its roles, its databases, and a digest of each one's dump.
 */
export async function clusterState(target: TargetOptions): Promise<string[]> {
  // One start of PostgreSQL for all the questions.
  const engine = await openEngine(target);
  return readState(target).finally(() => engine.close());
}

async function readState(target: TargetOptions): Promise<string[]> {
  const state = (await rowsOf(SHARED, target)).map((row) => row.join(' '));
  for (const [database] of await rowsOf(
    'SELECT datname FROM pg_database WHERE datallowconn AND NOT datistemplate ORDER BY 1',
    target,
  )) {
    const content = await text(dump({ ...target, database: database!, format: 'copy' }));
    state.push(`content of ${database}: ${createHash('md5').update(content).digest('hex')}`);
  }
  return state;
}
