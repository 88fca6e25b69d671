import { byKey, listing, refuseFailed, type Row } from '../history.js';
import type { History } from '../migration.js';
import type { Tool } from '../tool.js';
import { byVersion, compareVersions } from '../versions.js';

const UP = /^0*([1-9]\d*|0)_[^/]*\.up\.[^/]{0,20}$/;

const latestVersion = (table: string): string => `SELECT version::text AS key, dirty AS failed FROM ${table}`;

/** Its table has one row: the latest version. */
const history: History = {
  table: 'schema_migrations',
  create: (table) => `CREATE TABLE ${table} (version bigint PRIMARY KEY, dirty boolean NOT NULL)`,
  ...listing(latestVersion),
  async read(connection, table, all) {
    const [latest] = refuseFailed(await connection.rows<Row>(latestVersion(table)));
    return byKey(all.filter(({ key }) => latest && compareVersions(key, latest.key) <= 0));
  },
  record: (connection, table, { key }) =>
    connection.rows(`WITH old AS (DELETE FROM ${table}) INSERT INTO ${table} VALUES ($1, false)`, [key]),
};

/** It sends a file as one query, which PostgreSQL runs as one transaction. Any suffix will do. */
export const golangMigrate: Tool = {
  name: 'golang-migrate',
  recognise(folder) {
    const files = folder.matching(UP);
    return files.length > 0 ? files : undefined;
  },
  read: (folder) => ({
    history,
    migrations: byVersion(folder.migrations(UP)),
    others: folder.matching(/\.down\.[^/]{0,20}$/).map((name) => folder.pathOf(name)),
  }),
};
