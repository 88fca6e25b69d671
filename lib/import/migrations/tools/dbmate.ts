import type { Folder, MigrationOptions } from '../folder.js';
import { listing } from '../history.js';
import type { History } from '../migration.js';
import { requireUpFirst, upSections } from '../sections.js';
import type { Tool } from '../tool.js';

const MIGRATION = /^(\d+)(?:[^\d/][^/]*)?\.sql$/;
const MARKER = /^--[ \t]*migrate:(up|down)(?=\s|$)/;

const history: History = {
  table: 'schema_migrations',
  create: (table) => `CREATE TABLE ${table} (version varchar PRIMARY KEY)`,
  ...listing((table) => `SELECT version AS key FROM ${table}`),
  record: (connection, table, { key }) => connection.rows(`INSERT INTO ${table} (version) VALUES ($1)`, [key]),
};

export const dbmate: Tool = {
  name: 'dbmate',
  recognise(folder) {
    const marked = folder.matching(MIGRATION).filter((name) => folder.text(name).split('\n').some(isUp));
    return marked.length > 0 ? marked : undefined;
  },
  read: (folder) => ({ history, migrations: folder.migrations(MIGRATION, (name) => sectionsOf(folder, name)) }),
};

const markerOf = (line: string): 'up' | 'down' | undefined => MARKER.exec(line)?.[1] as 'up' | 'down' | undefined;
const isUp = (line: string): boolean => markerOf(line) === 'up';

function sectionsOf(folder: Folder, name: string): MigrationOptions {
  const file = folder.pathOf(name);
  const lines = folder.text(name).split('\n');
  requireUpFirst({ file, lines, markerOf }, 'dbmate', '-- migrate:up');
  const isWrapped = (line: string): boolean => !line.split(/\s/).includes('transaction:false');
  const ups = lines.filter(isUp);
  if (ups.length === 1) return { inTransaction: ups.every(isWrapped), edit: (text) => upSections(text, markerOf) };
  // Each of several sections has a transaction of its own, or none.
  const framed = (kept: string, index: number): string => {
    const line = lines[index] ?? '';
    return markerOf(line) ? `; COMMIT; ${isUp(line) && isWrapped(line) ? 'BEGIN;' : ''}` : kept;
  };
  return { inTransaction: false, edit: (text) => upSections(text, markerOf).split('\n').map(framed).join('\n') };
}
