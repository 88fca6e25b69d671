import type { Connection } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import { messageOf, PgkitError } from '../../errors.js';
import { quoteName } from '../../sql/quote.js';
import type { ImportContext } from '../import-context.js';

export const HAS_TABLES = `
  SELECT FROM pg_catalog.pg_class c WHERE oid >= 16384 AND relkind IN ('r', 'p') AND relpersistence <> 't'
    AND relnamespace::pg_catalog.regnamespace::pg_catalog.text <> 'pgkit'
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE (classid, objid, deptype) = (c.tableoid, c.oid, 'e')) LIMIT 1`;
const ROLES = 'SELECT rolname AS name FROM pg_catalog.pg_roles';
const LIKE_DATABASE = `
  SELECT pg_catalog.format('TEMPLATE template0 OWNER %s ENCODING %L LC_COLLATE %L LC_CTYPE %L ', datdba::pg_catalog.regrole, pg_catalog.pg_encoding_to_char(encoding), datcollate, datctype)
    || CASE j ->> 'datlocprovider'
         WHEN 'i' THEN pg_catalog.format('LOCALE_PROVIDER icu ICU_LOCALE %L', coalesce(j ->> 'datlocale', j ->> 'daticulocale'))
         WHEN 'b' THEN pg_catalog.format('LOCALE_PROVIDER builtin BUILTIN_LOCALE %L', j ->> 'datlocale')
         WHEN 'c' THEN 'LOCALE_PROVIDER libc' ELSE '' END AS options
  FROM pg_catalog.pg_database d, pg_catalog.to_jsonb(d) j WHERE datname = $1`;

/** The statements that give a database its privileges and settings. A list has to be given item by item. */
const PROPERTIES = `
  WITH d AS (SELECT * FROM pg_catalog.pg_database WHERE datname = $1)
  SELECT sql FROM (
    SELECT 1, pg_catalog.format('ALTER DATABASE %I CONNECTION LIMIT %s', datname, datconnlimit) FROM d
    UNION ALL SELECT 2, pg_catalog.format('REVOKE ALL ON DATABASE %I FROM PUBLIC', datname) FROM d WHERE datacl IS NOT NULL
    UNION ALL SELECT 3, pg_catalog.format('GRANT %s ON DATABASE %I TO %s %s', privilege_type, datname,
        coalesce(nullif(grantee, 0)::pg_catalog.regrole::pg_catalog.text, 'PUBLIC'), CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
      FROM d, pg_catalog.aclexplode(datacl)
    UNION ALL SELECT 4, pg_catalog.format('ALTER %s DATABASE %I SET %I = %s', 'ROLE ' || nullif(setrole, 0)::pg_catalog.regrole || ' IN', datname, name,
        CASE WHEN name !~ '^(search_path|temp_tablespaces|\\w+_preload_libraries)$' THEN pg_catalog.quote_literal(value)
             WHEN value IN ('', '""') THEN '''''' ELSE (
               SELECT pg_catalog.string_agg(pg_catalog.quote_literal(coalesce(pg_catalog.replace(item[1], '""', '"'), item[2])), ', ')
               FROM pg_catalog.regexp_matches(value, '"((?:[^"]|"")*)"|([^, ]+)', 'g') item) END)
      FROM d JOIN pg_catalog.pg_db_role_setting ON setdatabase = d.oid, pg_catalog.unnest(setconfig) setting,
        pg_catalog.split_part(setting, '=', 1) name, pg_catalog.substr(setting, pg_catalog.length(name) + 2) value
  ) steps (step, sql) ORDER BY step`;

export const isTemplate = (database: string): boolean => /^template[01]$/.test(database);

/** Makes and replaces databases, which no transaction can do, and keeps what it takes to undo that. */
export class Cluster {
  private readonly created = new Set<string>();
  /** From each replaced database's name to the one that it waits under. */
  private readonly asides = new Map<string, string>();
  private readonly roles = new Set<string>();

  constructor(
    private readonly engine: Engine,
    private readonly context: ImportContext,
  ) {}

  get hasReplaced(): boolean {
    return this.asides.size > 0;
  }

  /** Whether this import made it, so that it can simply be dropped. */
  owns(database: string): boolean {
    return this.created.has(database);
  }

  /** A session in some other database than `subject`, if there is one. */
  async connectBeside(subject: string): Promise<Connection> {
    let failure: unknown;
    for (const database of new Set(
      [this.engine.database, 'postgres', 'template1'].sort(
        (left, right) => Number(left === subject) - Number(right === subject),
      ),
    )) {
      try {
        return await (this.context.signal?.aborted
          ? this.engine.connectToCleanUp(database)
          : this.engine.connect(database));
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  }

  async exists(database: string): Promise<boolean> {
    return (await this.ask(database, 'SELECT FROM pg_catalog.pg_database WHERE datname = $1', [database])).length > 0;
  }

  async holdsTables(database: string): Promise<boolean> {
    const connection = await this.engine.connect(database);
    return (await connection.rows(HAS_TABLES).finally(() => connection.close())).length > 0;
  }

  /** Call before a session commits early: the roles that only it can see are this import's. */
  async noteRoles(connection: Connection): Promise<void> {
    const seen = await connection.rows<{ name: string }>(ROLES);
    const committed = new Set((await this.ask<{ name: string }>('', ROLES)).map(({ name }) => name));
    for (const { name } of seen) if (!committed.has(name)) this.roles.add(name);
  }

  noteCreated(database: string): void {
    this.created.add(database);
  }

  async create(database: string, options = 'TEMPLATE template0'): Promise<void> {
    await this.ask(database, `CREATE DATABASE ${quoteName(database)} ${options}`);
    this.created.add(database);
  }

  /** Puts an empty database with the same owner, locale, privileges and settings in its place. */
  async replace(database: string): Promise<void> {
    const [like] = await this.ask<{ options: string }>(database, LIKE_DATABASE, [database]);
    const properties = await this.ask<{ sql: string }>(database, PROPERTIES, [database]);
    await this.remove(database);
    await this.create(database, like?.options);
    await this.ask(database, properties.map(({ sql }) => sql).join('; '));
  }

  /** A database from before the import is only renamed, until the import has succeeded. */
  async remove(database: string): Promise<void> {
    if (this.created.has(database)) {
      await this.ask(database, `DROP DATABASE ${quoteName(database)}`);
      this.created.delete(database);
      return;
    }
    const aside = `${Array.from(database).slice(0, 10).join('')}_replaced_${Date.now()}`;
    await this.rename(database, aside).catch((error: unknown) => {
      if (error instanceof PgkitError && error.server?.code === '55006')
        error.hint = 'disconnect its other clients first';
      throw error;
    });
    this.asides.set(database, aside);
  }

  async keep(): Promise<void> {
    for (const aside of this.asides.values()) {
      await this.ask(aside, `DROP DATABASE ${quoteName(aside)}`).catch((error: unknown) =>
        this.context.warn({ message: `the replaced database is still there as ${aside}: ${messageOf(error)}` }),
      );
    }
  }

  /** Gives a sentence for each thing that could not be undone. */
  async undo(): Promise<string[]> {
    const left: string[] = [];
    const attempt = (work: Promise<unknown>, remains: string): Promise<unknown> =>
      work.catch((error: unknown) => left.push(`${remains} (${messageOf(error)}).`));
    for (const name of this.created)
      await attempt(
        this.ask(name, `DROP DATABASE ${quoteName(name)} WITH (FORCE)`),
        `The unfinished database ${name} is still there`,
      );
    for (const [name, aside] of this.asides)
      await attempt(this.rename(aside, name), `The old database ${name} is now called ${aside}`);
    if (this.roles.size > 0)
      await attempt(
        this.ask('', `DROP ROLE IF EXISTS ${Array.from(this.roles, quoteName).join(', ')}`),
        'The roles that it made are still there',
      );
    return left;
  }

  private rename(from: string, to: string): Promise<unknown> {
    return this.ask(from, `ALTER DATABASE ${quoteName(from)} RENAME TO ${quoteName(to)}`);
  }

  private async ask<Row extends object>(subject: string, sql: string, values: unknown[] = []): Promise<Row[]> {
    const connection = await this.connectBeside(subject);
    return connection.rows<Row>(sql, values).finally(() => connection.close());
  }
}
