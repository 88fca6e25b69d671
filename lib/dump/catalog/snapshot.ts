import type { PostgresPool, RawBuilder } from 'kysely';
import type { Connection } from '../../engine/connection.js';
import { isSqlError, PgkitError } from '../../errors.js';
import { SqlState } from '../../sqlstate.js';
import type { Details, Key, Kind } from '../model.js';
import { Kysely, PostgresDialect, sql } from './kysely.js';

export const FIRST_USER_OID = sql.lit(16384);
/** The schema that began as public, whatever it is called now. */
export const ORIGINAL_PUBLIC = sql.lit(2200);
const LOCK_ATTEMPTS = 5;
const [OLDEST, NEWEST] = [13, 18];

/** As pg_dump does: nothing is ambiguous, rounded, cut short by a timeout or hidden by a policy. */
const SETTINGS = {
  search_path: '',
  datestyle: 'ISO',
  intervalstyle: 'postgres',
  timezone: 'UTC',
  extra_float_digits: '3',
  bytea_output: 'hex',
  lc_monetary: 'C',
  standard_conforming_strings: 'on',
  quote_all_identifiers: 'off',
  statement_timeout: '0',
  lock_timeout: '0',
  idle_in_transaction_session_timeout: '0',
  transaction_timeout: '0',
  row_security: 'off',
  jit: 'off',
  restrict_nonsystem_relation_kind: 'view, foreign-table',
};

/** One that may not be read fails later, if its rows are wanted. */
const READABLE_TABLES = `
  SELECT pg_catalog.format('%s.%I', relnamespace::pg_catalog.regnamespace, relname) AS name
  FROM pg_catalog.pg_class
  WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND pg_catalog.has_schema_privilege(relnamespace, 'USAGE')
    AND pg_catalog.has_table_privilege(oid, 'SELECT')
  ORDER BY oid`;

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

/** What a reader gives for each object of its kind. */
export type Row<K extends Kind> = Details[K] & { key: Key; parent?: Key | null };

/** One consistent view of a database. */
export class Snapshot {
  readonly db: InstanceType<typeof Kysely<Catalogs>>;
  readonly major: number;
  /** Oldest first. */
  roles: string[] = [];
  private turn: Promise<unknown> = Promise.resolve();

  constructor(readonly connection: Connection) {
    const client = {
      query: async (text: string, values: unknown[]) => ({
        command: 'SELECT',
        rows: await this.inTurn(() => connection.rows(text, values)),
      }),
      release: () => undefined,
    };
    const pool = { connect: () => Promise.resolve(client), end: () => Promise.resolve() };
    this.db = new Kysely({ dialect: new PostgresDialect({ pool: pool as unknown as PostgresPool }) });
    this.major = connection.majorVersion;
  }

  async begin(): Promise<void> {
    if (!(this.major >= OLDEST && this.major <= NEWEST)) {
      throw new PgkitError(
        'refused',
        `pgkit dumps PostgreSQL ${OLDEST} to ${NEWEST}, and this server is ${this.major}`,
        { hint: "use that version's pg_dump" },
      );
    }
    await this.lockTables(LOCK_ATTEMPTS);
    await this.rows(sql`
      SELECT pg_catalog.set_config(key, value, true)
      FROM pg_catalog.json_each_text(${JSON.stringify(SETTINGS)})
      WHERE pg_catalog.current_setting(key, true) IS NOT NULL`);
    const roles = await this.rows(
      sql<{ name: string }>`SELECT rolname AS name FROM pg_roles ORDER BY rolname <> 'postgres', oid`,
    );
    this.roles = roles.map(({ name }) => name);
  }

  /** Locking comes before the snapshot, to which a table that was truncated or rewritten since would look empty. */
  private async lockTables(attempts: number): Promise<void> {
    const tables = (await this.connection.rows<{ name: string }>(READABLE_TABLES)).map(({ name }) => `ONLY ${name}`);
    const lock = tables.length > 0 ? `LOCK TABLE ${tables.join(', ')} IN ACCESS SHARE MODE` : '';
    try {
      await this.connection.run(`BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; ${lock}`);
    } catch (error) {
      if (attempts === 1 || !isSqlError(error) || error.server.code !== SqlState.undefinedTable) throw error;
      await this.connection.run('ROLLBACK');
      await this.lockTables(attempts - 1);
    }
  }

  async rows<Result>(query: RawBuilder<Result>): Promise<Result[]> {
    return (await query.execute(this.db)).rows;
  }

  /** Queries that are asked for together go out one after the other, each before the last one's rows are worked on. */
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

/** The key of the catalog row that `alias` names. */
export function keyOf(alias: string): RawBuilder<Key> {
  return sql`(${sql.ref(`${alias}.tableoid`)}::text || ':' || ${sql.ref(`${alias}.oid`)}::text)`;
}

/** The key of the object in `catalog` whose OID is in `column`. */
export function keyIn(catalog: string, column: string): RawBuilder<Key> {
  return sql`(${sql.lit(catalog)}::regclass::oid::text || ':' || nullif(${sql.ref(column)}::oid, 0)::text)`;
}

/** The qualified name of the object in `catalog` whose OID is in `column`; null for none. */
export function nameIn(catalog: string, column: string): RawBuilder<string | null> {
  return sql`(pg_identify_object(${sql.lit(catalog)}::regclass, nullif(${sql.ref(column)}::oid, 0), 0)).identity`;
}

/** A function's qualified name, without its arguments. */
export function functionName(column: string): RawBuilder<string | null> {
  return sql`(SELECT format('%s.%I', f.pronamespace::regnamespace, f.proname)
              FROM pg_proc f WHERE f.oid = ${sql.ref(column)})`;
}

export function aclItems(acl: RawBuilder<unknown>): RawBuilder<unknown> {
  return sql`coalesce((
    SELECT json_agg(entry ORDER BY place)
    FROM unnest(${acl}) WITH ORDINALITY items (item, place), LATERAL (
      SELECT json_build_object(
        'grantee', pg_get_userbyid(nullif(grantee, 0)),
        'grantor', pg_get_userbyid(grantor),
        'privileges', array_agg(privilege_type),
        'grantable', coalesce(array_agg(privilege_type) FILTER (WHERE is_grantable), '{}')) AS entry
      FROM aclexplode(ARRAY[item])
      GROUP BY grantee, grantor) exploded), '[]')`;
}
