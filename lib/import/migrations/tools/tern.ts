import { PgkitError } from '../../../errors.js';
import type { MigrationOptions } from '../folder.js';
import { byKey, type Row } from '../history.js';
import type { History } from '../migration.js';
import { parseTableName } from '../table-name.js';
import type { Tool } from '../tool.js';
import { byVersion, compareVersions } from '../versions.js';
import { readConfig } from './tern/config.js';
import { Templates } from './tern/templates.js';

const MIGRATION = /^0*([1-9]\d*|0)_[^/]+\.sql$/;
const DIVIDER = '---- create above / drop below ----';
const NO_TRANSACTION = /^---- tern: disable-tx ----$/m;
const CONFIG = 'tern.conf';

const currentVersion = (table: string): string => `SELECT version::text AS key FROM ${table}`;

/** Its table has one row: how many migrations are applied. */
const counter: Omit<History, 'table'> = {
  create: (table) => `CREATE TABLE ${table} (version integer PRIMARY KEY); INSERT INTO ${table} VALUES (0)`,
  async read(connection, table, all) {
    const [current] = await connection.rows<Row>(currentVersion(table));
    return byKey(all.filter(({ key }) => current && compareVersions(key, current.key) <= 0));
  },
  knows: async (connection, table) =>
    (await connection.rows<Row>(currentVersion(table))).some(({ key }) => key !== '0'),
  record: (connection, table, { key }) => connection.rows(`UPDATE ${table} SET version = $1`, [key]),
};

export const tern: Tool = {
  name: 'tern',
  recognise(folder) {
    const files = folder.matching(MIGRATION);
    const marked = files.filter(
      (name) => folder.text(name).includes(DIVIDER) || NO_TRANSACTION.test(folder.text(name)),
    );
    if (marked.length > 0) return marked;
    // A migration that cannot be undone has no mark.
    const fits = files.some((name) => /^0*1_/.test(name)) && !files.some((name) => name.endsWith('.up.sql'));
    return fits && folder.nearest(CONFIG) !== undefined ? [] : undefined;
  },
  read(folder) {
    const migrations = byVersion(folder.migrations(MIGRATION, (name) => sectionOf(folder.text(name))));
    const misplaced = migrations.findIndex(({ key }, index) => key !== String(index + 1));
    if (misplaced >= 0) {
      throw new PgkitError(
        'input',
        `${migrations[misplaced]?.file} stands where tern expects number ${misplaced + 1}`,
        {
          hint: 'number the migrations from 1, without gaps or repeats',
        },
      );
    }
    const file = folder.nearest(CONFIG);
    const { versionTable, data } = readConfig(file);
    return {
      history: { ...counter, ...parseTableName(versionTable, file ?? CONFIG) },
      migrations,
      // Files in subfolders are templates for the migrations to include.
      others: folder.matching(/\.sql$/).flatMap((name) => (name.includes('/') ? folder.pathOf(name) : [])),
      placeholders(_, variables) {
        const templates = new Templates(folder, data, new Map(Object.entries(variables)));
        return Promise.resolve((script) => templates.fill(script));
      },
    };
  },
};

function sectionOf(text: string): MigrationOptions {
  const [up = ''] = text.split(DIVIDER, 1);
  return { inTransaction: !NO_TRANSACTION.test(up), edit: () => up };
}
