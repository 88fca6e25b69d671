import { PgkitError } from '../../../errors.js';
import type { Folder } from '../folder.js';
import { listing } from '../history.js';
import type { History, Migration, Moment, Script } from '../migration.js';
import { toml } from '../parsers.js';
import type { Tool } from '../tool.js';

const UP = /^[^/]+\/up\.sql$/;
const NUMBERED_UP = /^\d[^/]*\/up\.sql$/;
const TABLE = '__diesel_schema_migrations';

const history: History = {
  table: TABLE,
  create: (table) =>
    `CREATE TABLE ${table} (version varchar(50) PRIMARY KEY, run_on timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP)`,
  ...listing((table) => `SELECT version AS key FROM ${table}`),
  record: (connection, table, { key }) => connection.rows(`INSERT INTO ${table} (version) VALUES ($1)`, [key]),
};

/** A folder for each migration. Versions are ordered as text, so 10 comes before 9. */
export const diesel: Tool = {
  name: 'Diesel',
  recognise(folder) {
    const files = folder.matching(NUMBERED_UP);
    return files.length > 0 || (folder.matching(UP).length > 0 && folder.nearest('diesel.toml')) ? files : undefined;
  },
  read(folder) {
    const orphan = folder.matching(/^\d[^/]*\//).find((name) => !folder.has(`${topOf(name)}/up.sql`));
    if (orphan !== undefined) throw new PgkitError('input', `${folder.pathOf(topOf(orphan))} has no up.sql`);
    const migrations = folder
      .matching(UP)
      .map((name) => migrationOf(folder, name))
      .sort((left, right) => Number(left.key > right.key) - Number(left.key < right.key));
    const guard = migrations.find(({ bytes }) => bytes.includes(`ON ${TABLE}`) && bytes.includes('pg_locks'));
    return {
      history,
      migrations,
      others: folder.matching(/^[^/]+\/down\.sql$/).map((name) => folder.pathOf(name)),
      scriptsAt: (moment) => (guard ? lockFor(guard, moment) : []),
    };
  },
};

const topOf = (name: string): string => name.slice(0, name.indexOf('/'));

function migrationOf(folder: Folder, name: string): Migration {
  const [version = ''] = topOf(name).split('_');
  const metadata = `${topOf(name)}/metadata.toml`;
  // Where that file exists, Diesel takes a missing setting for false.
  const inTransaction =
    !folder.has(metadata) || toml().parse(folder.bytes(metadata).toString()).run_in_transaction === true;
  return folder.migration(name, version.replaceAll('-', ''), { inTransaction });
}

/**
 * Lemmy and its forks put a trigger on the history that wants advisory lock 0, which their own runner holds. It keeps
 * other runners from leaving the objects that the server rebuilds out of date. A new database has none of those, so
 * only there is the lock taken; on any other, the trigger's refusal stands.
 */
function lockFor({ file }: Migration, { when, isNew }: Moment): Script[] {
  return when === 'before' && isNew ? [{ file, script: Buffer.from('SELECT pg_catalog.pg_advisory_lock(0);') }] : [];
}
