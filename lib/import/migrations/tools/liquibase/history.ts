import type { Connection } from '../../../../engine/connection.js';
import { dollarQuote, textArray } from '../../../../sql/quote.js';
import type { Applied, History } from '../../migration.js';
import { runToolHint } from '../../refusal.js';
import { CHECKSUM_PREFIX } from './checksum.js';
import { UPDATE } from './refusal.js';

/** A changeset, as a row of DATABASECHANGELOG tells of it. */
export interface Entry {
  id: string;
  author: string;
  fileName: string;
  /** False once a precondition has said to record it only. */
  wasRun: boolean;
}

/** The tool compares them in any letter case, and without what may stand before a path. */
function identityOf({ id, author, fileName }: Omit<Entry, 'wasRun'>): string {
  const normal = fileName
    .replace(/^classpath:/, '')
    .replace(/[\\/]+/g, '/')
    .replaceAll('/./', '/')
    .replace(/^\.?\//, '');
  return `${normal}::${id}::${author}`.toLowerCase();
}

/**
 * MD5SUM is left null, which the tool fills in on its next run, since a wrong one would stop it. But it would then miss
 * an edit to a changeset that runs on change, so that has one. The tool makes its table of locks itself.
 */
export function historyOf(entries: ReadonlyMap<string, Entry | undefined>): History {
  const keys = new Map([...entries].flatMap(([key, entry]) => (entry ? [[identityOf(entry), key] as const] : [])));
  // The tool may have been started from another folder, and then has more or less of the path.
  const tailOf = (identity: string): string => identity.slice(identity.lastIndexOf('/', identity.indexOf('::')) + 1);
  const byTail = new Map<string, string[]>();
  for (const identity of keys.keys()) byTail.set(tailOf(identity), [...(byTail.get(tailOf(identity)) ?? []), identity]);
  const keyOf = (identity: string): string | undefined => {
    const fits = (ours: string): boolean => ours.endsWith(`/${identity}`) || identity.endsWith(`/${ours}`);
    return keys.get(identity) ?? keys.get(byTail.get(tailOf(identity))?.find(fits) ?? '');
  };
  const read = async (connection: Connection, table: string): Promise<Applied> => {
    const rows = await connection.rows<Entry & { md5sum: string | null }>(
      `SELECT id, author, filename AS "fileName", md5sum FROM ${table}`,
    );
    return new Map(
      rows.map(({ md5sum, ...row }) => [
        keyOf(identityOf(row)) ?? identityOf(row),
        md5sum?.startsWith(CHECKSUM_PREFIX) ? md5sum : null,
      ]),
    );
  };
  return {
    table: 'databasechangelog',
    create: (table) => `CREATE TABLE ${table} (id varchar(255) NOT NULL, author varchar(255) NOT NULL,
      filename varchar(255) NOT NULL, dateexecuted timestamp NOT NULL, orderexecuted integer NOT NULL,
      exectype varchar(10) NOT NULL, md5sum varchar(35), description varchar(255), comments varchar(255),
      tag varchar(255), liquibase varchar(20), contexts varchar(255), labels varchar(255), deployment_id varchar(10))`,
    read,
    knows: async (connection, table) => [...(await read(connection, table)).keys()].some((key) => entries.has(key)),
    async record(connection, table, { key, sharedChecksum }) {
      const { id, author, fileName, wasRun } = entries.get(key) ?? {};
      const next = `(SELECT coalesce(pg_catalog.max(orderexecuted), 0) + 1 FROM ${table})`;
      await connection.rows(
        `WITH again AS (
           UPDATE ${table} SET dateexecuted = pg_catalog.now(), orderexecuted = ${next}, exectype = 'RERAN',
             md5sum = $5::text
           WHERE (id, author, filename) = ($1::text, $2::text, $3::text) RETURNING id)
         INSERT INTO ${table} (id, author, filename, dateexecuted, orderexecuted, exectype, description, md5sum)
         SELECT $1, $2, $3, pg_catalog.now(), ${next}, $4::text, 'sql', $5 WHERE NOT EXISTS (TABLE again)`,
        [id, author, fileName, wasRun ? 'EXECUTED' : 'MARK_RAN', sharedChecksum?.() ?? null],
      );
    },
  };
}

/** Where pgkit keeps its own history, this stops it from applying again what Liquibase has applied. */
export function guardFor(entries: Entry[]): Buffer {
  const hint = runToolHint({ command: UPDATE, remedy: 'name the changelog as changeLogFile in liquibase.properties' });
  const body = `BEGIN
    IF pg_catalog.to_regclass('databasechangelog') IS NULL THEN RETURN; END IF;
    IF EXISTS (SELECT FROM databasechangelog
      WHERE author || ':' || id = ANY (${textArray(entries.map(({ author, id }) => `${author}:${id}`))}))
    THEN RAISE 'Liquibase has applied some of these changesets, and pgkit cannot tell which'
      USING HINT = ${dollarQuote(hint)};
    END IF;
  END`;
  return Buffer.from(`DO ${dollarQuote(body)}`);
}
