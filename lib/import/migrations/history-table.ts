import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import { tentatively } from '../../templater/try-copy.js';
import type { Applied, History, Migration } from './migration.js';

/** A path that the URL gives is meant, and no migration has changed it. */
const CANDIDATES = `
  SELECT c.oid, pg_catalog.format('%I.%I', nspname, relname) AS name, place IS NOT NULL AS "isOnPath"
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace,
    pg_catalog.array_position(pg_catalog.current_schemas(false), nspname) place
  WHERE relname = $1 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND (place IS NOT NULL OR (SELECT source <> 'client' FROM pg_catalog.pg_settings WHERE name = 'search_path'))
  ORDER BY place, nspname`;

const OID = 'SELECT pg_catalog.to_regclass($1)::pg_catalog.oid AS oid';
const NAME = `
  SELECT pg_catalog.format('%s.%I', relnamespace::pg_catalog.regnamespace, relname) AS name
  FROM pg_catalog.pg_class WHERE oid = $1`;

interface Candidate {
  oid: number;
  name: string;
  isOnPath: boolean;
}

/** A tool's history in one database. It is known by its OID, since a migration may change what any name stands for. */
export class HistoryTable {
  /** Creates the table, as the tool would, only if the database has none for these migrations. */
  static async open(connection: Connection, history: History, migrations: Migration[]): Promise<HistoryTable> {
    const { schema, table } = history;
    const found = schema === undefined ? await find(connection, history, migrations) : undefined;
    if (found) return new HistoryTable(history, found.oid);
    const name = schema === undefined ? table : `${schema}.${table}`;
    const [existing] = await connection.rows<{ oid: number | null }>(OID, [name]);
    if (existing?.oid) return new HistoryTable(history, existing.oid);
    await connection.run(
      `${schema === undefined ? '' : `CREATE SCHEMA IF NOT EXISTS ${schema};`} ${history.create(name)}`,
    );
    return new HistoryTable(history, (await connection.rows<{ oid: number }>(OID, [name]))[0]?.oid ?? 0);
  }

  private lastName: string | undefined;

  private constructor(
    private readonly history: History,
    private oid: number,
  ) {}

  async read(connection: Connection, migrations: Migration[]): Promise<Applied> {
    return this.history.read(connection, await this.name(connection), migrations);
  }

  async record(connection: Connection, migration: Migration, checksum: string): Promise<void> {
    await this.history.record(connection, await this.name(connection), migration, checksum);
  }

  private async name(connection: Connection): Promise<string> {
    const [found] = await connection.rows<{ name: string }>(NAME, [this.oid]);
    if (found) return (this.lastName = found.name);
    // A migration that is a dump of the whole schema may drop the table and make it again.
    const [successor] = await connection.rows<{ oid: number | null }>(OID, [this.lastName]);
    if (successor?.oid) {
      this.oid = successor.oid;
      return this.name(connection);
    }
    throw new PgkitError('refused', `the table ${this.history.table}, which says what is applied, has been dropped`);
  }
}

/** Off the search path, a table of that name may be another application's, so it has to know one of these migrations. */
async function find(connection: Connection, history: History, migrations: Migration[]): Promise<Candidate | undefined> {
  const candidates = await connection.rows<Candidate>(CANDIDATES, [history.table]);
  const onPath = candidates.filter(({ isOnPath }) => isOnPath);
  for (const candidate of onPath)
    if ((await connection.rows(`SELECT FROM ${candidate.name} LIMIT 1`)).length > 0) return candidate;
  const elsewhere: Candidate[] = [];
  for (const candidate of candidates.filter(({ isOnPath }) => !isOnPath))
    if (await tentatively(connection, () => history.knows(connection, candidate.name, migrations)))
      elsewhere.push(candidate);
  if (elsewhere.length <= 1) return elsewhere[0] ?? onPath[0];
  throw new PgkitError(
    'refused',
    `these migrations are recorded in ${elsewhere.map(({ name }) => name).join(' and ')}`,
    {
      hint: "put the schema that is meant on the search path: by ALTER DATABASE, or by ?schema= in the server's URL",
    },
  );
}
