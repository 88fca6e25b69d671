import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import { quoteName, quoteQualifiedName } from '../../sql/quote.js';
import { tentatively } from '../../templater/tentatively.js';
import type { Applied, History, Migration } from './migration.js';
import { readSearchPath, type SearchPath } from './search-path.js';

const CANDIDATES = `
  SELECT c.oid, pg_catalog.format('%I.%I', nspname, relname) AS name, place IS NOT NULL AS "isOnPath"
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace,
    pg_catalog.array_position(pg_catalog.current_schemas(false), nspname) place
  WHERE relname = $1 AND relkind IN ('r', 'p') AND relpersistence <> 't'
  ORDER BY place, nspname`;

const OID = 'SELECT pg_catalog.to_regclass($1)::pg_catalog.oid AS oid';
const NAME = `
  SELECT pg_catalog.format('%I.%I', nspname, relname) AS name, nspname AS schema, relname AS table
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE c.oid = $1`;

interface Place {
  /** Qualified and quoted. */
  name: string;
  schema: string;
  table: string;
}

interface Candidate {
  oid: number;
  name: string;
  isOnPath: boolean;
}

/** A tool's history in one database. It is known by its OID, since a migration may change what any name stands for. */
export class HistoryTable {
  /** Creates the table, as the tool would, only if the database has none for these migrations. */
  static async open(connection: Connection, history: History, migrations: Migration[]): Promise<HistoryTable> {
    const path = await readSearchPath(connection);
    const schema = history.schema ?? (path.isGiven ? undefined : history.defaultSchema);
    const name = nameIn(schema, history);
    const found = history.schema === undefined ? await find(connection, history, migrations, path) : undefined;
    let oid = found?.oid ?? (await oidOf(connection, name));
    if (oid === undefined) {
      const createSchema = schema === undefined ? '' : `CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`;
      await connection.run(`${history.createSchema ?? createSchema}; ${history.create(name)}`);
      oid = await oidOf(connection, name);
    }
    const place = await placeOf(connection, oid);
    if (!place) throw dropped(history);
    await history.upgrade?.(connection, place.name);
    return new HistoryTable(history, migrations, path, oid, place);
  }

  /** What a history lists, if the database has it. Nothing is created. */
  static async peek(connection: Connection, history: History, migrations: Migration[]): Promise<Applied | undefined> {
    const name = nameIn(history.schema, history);
    return tentatively(connection, () => history.read(connection, name, migrations));
  }

  private constructor(
    private readonly history: History,
    private readonly migrations: Migration[],
    private readonly path: SearchPath,
    private oid: number | undefined,
    private place: Place,
  ) {}

  get id(): number | undefined {
    return this.oid;
  }

  get schema(): string {
    return this.place.schema;
  }

  async read(connection: Connection, migrations: Migration[]): Promise<Applied> {
    return this.history.read(connection, await this.name(connection), migrations);
  }

  /** Whether it lists any of the migrations. */
  async knows(connection: Connection): Promise<boolean> {
    return this.history.knows(connection, await this.name(connection), this.migrations);
  }

  async record(connection: Connection, migration: Migration, checksum: string): Promise<void> {
    await this.history.record(connection, await this.name(connection), migration, checksum);
  }

  private async name(connection: Connection): Promise<string> {
    const now = await placeOf(connection, this.oid);
    if (now && this.wouldBeFoundAt(now)) return (this.place = now).name;
    // A migration may put another table in its place, as one does that is a dump of the whole schema.
    const { name } = this.place;
    const successor = await oidOf(connection, name);
    if (now && !(successor !== undefined && (await this.history.knows(connection, name, this.migrations))))
      throw new PgkitError('refused', `a migration moves ${name}, which says what is applied, to ${now.name}`, {
        detail: 'The next run would not find it there, and would apply every migration again.',
        hint:
          now.table === this.history.table && this.history.schema === undefined
            ? `name both schemas in the URL: ?search_path=${this.place.schema},${now.schema}`
            : 'leave that table where it is',
      });
    if (successor === undefined) throw dropped(this.history);
    this.oid = successor;
    return name;
  }

  private wouldBeFoundAt({ schema, table }: Place): boolean {
    const { history, path, place } = this;
    if (table !== history.table) return false;
    return (
      schema === place.schema || (history.schema === undefined && (!path.isGiven || path.schemas.includes(schema)))
    );
  }
}

function nameIn(schema: string | undefined, { table }: History): string {
  return quoteQualifiedName(schema === undefined ? [table] : [schema, table]);
}

async function oidOf(connection: Connection, name: string): Promise<number | undefined> {
  return (await connection.rows<{ oid: number | null }>(OID, [name]))[0]?.oid ?? undefined;
}

async function placeOf(connection: Connection, oid: number | undefined): Promise<Place | undefined> {
  return (await connection.rows<Place>(NAME, [oid]))[0];
}

function dropped({ table }: History): PgkitError {
  return new PgkitError('refused', `the table ${table}, which says what is applied, has been dropped`);
}

/**
 * Off the search path, a table of that name may be another application's, so it has to know one of these migrations.
 */
async function find(
  connection: Connection,
  history: History,
  migrations: Migration[],
  path: SearchPath,
): Promise<Candidate | undefined> {
  const candidates = await connection.rows<Candidate>(CANDIDATES, [history.table]);
  const onPath = candidates.filter(({ isOnPath }) => isOnPath);
  for (const candidate of onPath)
    if ((await connection.rows(`SELECT FROM ${candidate.name} LIMIT 1`)).length > 0) return candidate;
  const elsewhere: Candidate[] = [];
  for (const candidate of candidates.filter(({ isOnPath }) => !isOnPath && !path.isGiven))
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
