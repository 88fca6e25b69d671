import { COUNTING } from '../compat/counted-tables.js';
import { template } from '../compat/templates.js';
import type { Side } from '../diff/sides.js';
import { readDatabase } from '../dump/catalog/read-database.js';
import { Snapshot } from '../dump/catalog/snapshot.js';
import type { Connection } from '../engine/connection.js';
import { readTraits } from '../engine/database-traits.js';
import { ADMIN_ROLE } from '../engine/embedded/roles.js';
import type { Engine } from '../engine/engine.js';
import { allowingOwnSchemas, REHEARSAL } from '../engine/own-schemas.js';
import { DELETE_ROLE_DEPENDENCIES } from '../engine/shared-catalogs.js';
import { quoteName } from '../sql/quote.js';

const COPY = 'pgkit_before_rehearsal';

/** A migration tool's own tables are left out: it locks, empties and refills them as a matter of course. */
const INSTALL = `
  SET LOCAL ROLE ${ADMIN_ROLE};
  ${allowingOwnSchemas(`CREATE SCHEMA ${REHEARSAL}`)};
  CREATE TABLE ${REHEARSAL}.original AS
    SELECT own.oid, own.relkind AS kind, format('%I.%I', n.nspname, own.relname) AS name, own.relname AS bare_name,
           i.indrelid AS table_oid, coalesce(pg_relation_filenode(own.oid), 0) AS file,
           (SELECT json_object_agg(attnum, quote_ident(attname)) FROM pg_attribute
            WHERE attrelid = own.oid AND own.relkind = 'r' AND attnum > 0 AND NOT attisdropped
              AND attgenerated = '') AS columns
    FROM pg_class own LEFT JOIN pg_index i ON i.indexrelid = own.oid
    JOIN pg_class c ON c.oid = coalesce(i.indrelid, own.oid) JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid >= 16384 AND c.relkind IN ('r', 'p', 'f', 'v', 'm') AND n.nspname !~ '^pg_' AND ${COUNTING} <> 'never';
  -- What parallel workers read is not among their leader's counts.
  ALTER ROLE ALL SET max_parallel_workers = 0`;

const ORIGINALS = `
  SELECT oid, kind, name, bare_name AS "bareName", table_oid AS "tableOid", file, coalesce(columns, '{}') AS columns
  FROM ${REHEARSAL}.original`;

/** A table, view or index that was there when the rehearsal began. */
export interface Original {
  oid: number;
  /** pg_class.relkind */
  kind: string;
  name: string;
  bareName: string;
  /** For an index. */
  tableOid: number | null;
  file: number;
  /** The names of those that hold values of their own, by number. */
  columns: Partial<Record<number, string>>;
}

/** The branch as it was before the work, kept in a second database with the same OIDs. */
export class Baseline {
  private readonly counts = new Map<string, Promise<number>>();
  private turn: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly databaseOid: number,
    readonly originals: ReadonlyMap<number, Original>,
    readonly side: Side,
    /** A session in the copy. */
    readonly connection: Connection,
  ) {}

  static async take(branch: Engine, signal: AbortSignal | undefined): Promise<Baseline> {
    const inside = await branch.connectOwn();
    const stopWatching = inside.abortOn(signal);
    try {
      await inside.run(`${INSTALL}; ${template('rehearsal')}`);
      const originals = new Map((await inside.rows<Original>(ORIGINALS)).map((each) => [each.oid, each]));
      // Read now, since the work may rename or drop the roles that the copy names.
      const snapshot = new Snapshot(inside);
      await snapshot.begin(undefined, undefined);
      const catalog = await readDatabase(snapshot, () => undefined);
      await inside.run('ROLLBACK');
      const { oid, copiesFiles } = await readTraits(inside, branch.database);
      await inside.runAlone(
        `CREATE DATABASE ${COPY} TEMPLATE ${quoteName(branch.database)} OWNER ${ADMIN_ROLE} ${copiesFiles}`,
      );
      // The copy must not keep the work from dropping a role.
      await inside.rows(DELETE_ROLE_DEPENDENCIES, [[COPY]]);
      const side = { label: `db:${branch.database}`, catalog, connect: () => branch.connectInPassing(COPY) };
      return new Baseline(oid, originals, side, await side.connect());
    } finally {
      stopWatching();
      await inside.close();
    }
  }

  /** How many rows the table had, or how many of them had a value in the column. */
  count({ name }: Original, column = '*'): Promise<number> {
    const sql = `SELECT count(${column})::float8 AS rows FROM ONLY ${name}`;
    const ask = async (): Promise<number> => (await this.connection.rows<{ rows: number }>(sql))[0]?.rows ?? 0;
    const count = this.counts.get(sql) ?? this.turn.then(ask);
    this.counts.set(sql, count);
    this.turn = count.catch(() => undefined);
    return count;
  }

  close(): Promise<void> {
    return this.connection.close();
  }
}
