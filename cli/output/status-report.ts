import type { EngineStatus } from '../../lib/status/read-status.js';
import { localTime, megabytes, printable } from './printable.js';
import { textWidth } from './text-width.js';

export const SOURCE_NAMES = {
  folder: "the data folder's databases",
  memory: 'a throw-away database (--memory)',
  url: "another server's databases (--url)",
};

/** This is what --format json prints. */
export interface Status extends Omit<EngineStatus, 'version'> {
  running: boolean;
  /** Without the password. */
  url: string | null;
  directUrl: string | null;
  pid: number | null;
  startedAt: string | null;
  compat: string | null;
  source: keyof typeof SOURCE_NAMES | null;
  dataDir: string;
  version: string | null;
}

const since = (time: string | Date | null): string => (time === null ? '' : `since ${localTime(new Date(time))}`);

export function formatStatus(status: Status): string {
  const { running, url, pid, startedAt, compat, source, dataDir, version, databases, snapshots, clients } = status;
  const head = running
    ? `The server is running ${since(startedAt)} (process ${String(pid)}).\n`
    : 'The server is not running. To start it: pgkit start\n';
  if (version === null) return `${head}There is no database in ${printable(dataDir)} yet.\n`;
  const data = source === null || source === 'folder' ? { 'Data folder': dataDir } : { Serves: SOURCE_NAMES[source] };
  const facts: Record<string, string | null | undefined> = {
    URL: url,
    'Direct URL': status.directUrl,
    PostgreSQL: version,
    Compat: compat,
    ...data,
  };
  return [
    head + inColumns(Object.entries(facts).flatMap(([name, value]) => (value ? [[`${name}:`, value]] : []))),
    section(
      'Databases',
      databases.map(({ name, bytes, standIns }) => [
        name,
        bytes === null ? '' : megabytes(bytes),
        standIns.length > 0 ? `stand-ins: ${standIns.join(', ')}` : '',
      ]),
    ),
    section(
      'Snapshots',
      snapshots.map(({ name, database, bytes, savedAt }) => [
        name,
        `of ${database}`,
        megabytes(bytes),
        localTime(new Date(savedAt)),
      ]),
    ),
    section(
      'Clients',
      clients.map(({ user, database, application, state, connectedAt }) => [
        `${user} in ${database}`,
        application,
        state ?? '',
        since(connectedAt),
      ]),
    ),
  ].join('');
}

function section(title: string, rows: string[][]): string {
  return rows.length === 0 ? `${title}: none\n` : `${title}:\n${inColumns(rows)}`;
}

function inColumns(given: string[][]): string {
  const rows = given.map((cells) => cells.map(printable));
  const padded = (cell: string, column: number): string =>
    cell + ' '.repeat(Math.max(...rows.map((cells) => textWidth(cells[column] ?? ''))) - textWidth(cell));
  return rows.map((cells) => `  ${cells.map(padded).join('  ').trimEnd()}\n`).join('');
}
