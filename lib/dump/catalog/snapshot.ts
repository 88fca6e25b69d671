import type { PostgresPool, RawBuilder } from 'kysely';
import { STAND_IN_VERSION } from '../../compat/stand-ins.js';
import type { Connection } from '../../engine/connection.js';
import { PgkitError } from '../../errors.js';
import { Kysely, PostgresDialect, sql } from './kysely.js';
import { beginDump } from './transaction.js';

const [OLDEST, NEWEST] = [12, 19];

/** The catalogs that are queried with the builder. */
interface Catalogs {
  pg_depend: {
    classid: number;
    objid: number;
    objsubid: number;
    refclassid: number;
    refobjid: number;
    deptype: string;
  };
  pg_settings: { name: string };
  kept_options: {
    id: string;
    relation: number;
    index: number | null;
    index_name: string | null;
    options: string;
  };
  calls: {
    id: string;
    function: string;
    arguments: Record<string, unknown>;
    relation: number | null;
    extension: string;
  };
}

interface Question {
  text: string;
  resolve: (rows: object[]) => void;
  reject: (error: unknown) => void;
}

interface Session {
  /** Oldest first. */
  roles: string[];
  /** A pooler gives its clients process numbers of its own. */
  isPooled: boolean;
  readsSubscriptions: boolean;
  /** The real one, not its stand-in. */
  hasCitus: boolean;
}

/** One consistent view of a database. */
export class Snapshot {
  readonly db: InstanceType<typeof Kysely<Catalogs>>;
  readonly major: number;
  session: Session = { roles: [], isPooled: false, readsSubscriptions: false, hasCitus: false };
  private scope: readonly number[] | undefined;
  private readonly asked: Question[] = [];
  private turn: Promise<unknown> = Promise.resolve();

  constructor(readonly connection: Connection) {
    const client = {
      query: async (text: string, values: unknown[]) => ({ command: 'SELECT', rows: await this.ask(text, values) }),
      release: () => undefined,
    };
    const pool = { connect: () => Promise.resolve(client), end: () => Promise.resolve() };
    this.db = new Kysely({ dialect: new PostgresDialect({ pool: pool as unknown as PostgresPool }) });
    this.major = connection.majorVersion;
  }

  /** `scope` has the OIDs of the objects to lock and to print. Default: all. */
  async begin(scope: readonly number[] | undefined, lockWaitTimeout: number | string | undefined): Promise<void> {
    const { connection, major } = this;
    if (!(major >= OLDEST && major <= NEWEST)) {
      const version = connection.parameters.get('server_version') ?? 'of no known version';
      throw new PgkitError('refused', `pgkit dumps PostgreSQL ${OLDEST} to ${NEWEST}, and this server is ${version}`, {
        hint: "use that version's pg_dump",
      });
    }
    if (connection.inTransaction) await connection.run('ROLLBACK');
    this.scope = scope;
    await beginDump(connection, scope, lockWaitTimeout);
    const [session] = await this.rows(sql<Session>`
      SELECT ARRAY(SELECT rolname::text FROM pg_roles ORDER BY rolname <> 'postgres', oid) AS roles,
             pg_backend_pid() <> ${connection.key.processId}::int8 AS "isPooled",
             has_table_privilege('pg_subscription', 'SELECT') AS "readsSubscriptions",
             EXISTS (SELECT FROM pg_extension WHERE extname = 'citus'
               AND extversion <> ${STAND_IN_VERSION}) AS "hasCitus"`);
    this.session = session ?? this.session;
  }

  /**
   * Printing a definition locks the tables that it names, so it is left empty for an object outside the scope.
   * `oidColumn` holds the object's OID.
   */
  printed(oidColumn: string, definition: RawBuilder<unknown>): RawBuilder<unknown> {
    if (!this.scope) return definition;
    const oids = sql.lit(`{${this.scope.join()}}`);
    return sql`CASE WHEN ${sql.ref(oidColumn)} IN (SELECT unnest(${oids}::oid[])) THEN ${definition} ELSE '' END`;
  }

  async rows<Result>(query: RawBuilder<Result>): Promise<Result[]> {
    return (await query.execute(this.db)).rows;
  }

  /** Queries without parameters that are asked for together go out together, so that the server never waits. */
  private ask(text: string, values: unknown[]): Promise<object[]> {
    if (values.length > 0) return this.inTurn(() => this.connection.rows(text, values));
    const answer = new Promise<object[]>((resolve, reject) => this.asked.push({ text, resolve, reject }));
    if (this.asked.length === 1) setImmediate(() => this.sendAsked());
    return answer;
  }

  private sendAsked(): void {
    const asked = this.asked.splice(0);
    const texts = asked.map(({ text }) => text);
    // The last answer waits for the end of the request, since the session may be used as soon as it is there.
    let last: object[] = [];
    const onRows = (rows: object[]): void => (asked.length > 1 ? asked.shift()?.resolve(rows) : void (last = rows));
    this.inTurn(() => this.connection.rowSets(texts, onRows)).then(
      () => asked[0]?.resolve(last),
      (error: unknown) => asked.forEach(({ reject }) => reject(error)),
    );
  }

  private inTurn<Result>(query: () => Promise<Result>): Promise<Result> {
    const result = this.turn.then(query);
    this.turn = result;
    return result;
  }

  /** An expression that only servers from version `major` on understand, or else the fallback. */
  since(
    major: number,
    expression: RawBuilder<unknown>,
    fallback: RawBuilder<unknown> = sql`NULL`,
  ): RawBuilder<unknown> {
    return this.major >= major ? expression : fallback;
  }
}
