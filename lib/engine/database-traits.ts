import { quoteName } from '../sql/quote.js';
import type { Connection } from './connection.js';

const OPTIONS = `
  SELECT pg_catalog.format('ENCODING %L LC_COLLATE %L LC_CTYPE %L ',
                           pg_catalog.pg_encoding_to_char(encoding), datcollate, datctype)
    || CASE j ->> 'datlocprovider'
         WHEN 'i' THEN pg_catalog.format('LOCALE_PROVIDER icu ICU_LOCALE %L',
                                     coalesce(j ->> 'datlocale', j ->> 'daticulocale'))
         WHEN 'b' THEN pg_catalog.format('LOCALE_PROVIDER builtin BUILTIN_LOCALE %L', j ->> 'datlocale')
         WHEN 'c' THEN 'LOCALE_PROVIDER libc' ELSE '' END AS locale,
    oid, datdba::pg_catalog.regrole::pg_catalog.text AS owner
  FROM pg_catalog.pg_database d, pg_catalog.to_jsonb(d) j WHERE datname = $1`;

/** An expression over a stored setting's `name` and `value`. A list has to be given item by item. */
export const SETTING_VALUE = `
  CASE WHEN name !~ '^(search_path|temp_tablespaces|\\w+_preload_libraries)$' THEN pg_catalog.quote_literal(value)
       WHEN value IN ('', '""') THEN ''''''
       ELSE (SELECT pg_catalog.string_agg(
                      pg_catalog.quote_literal(coalesce(pg_catalog.replace(item[1], '""', '"'), item[2])), ', ')
             FROM pg_catalog.regexp_matches(value, '"((?:[^"]|"")*)"|([^, ]+)', 'g') item) END`;

/** Each statement as the text before and after the database's name. */
const PROPERTIES = `
  WITH d AS (SELECT * FROM pg_catalog.pg_database WHERE datname = $1)
  SELECT head, tail FROM (
    SELECT 1, 'ALTER DATABASE', 'CONNECTION LIMIT ' || datconnlimit
    FROM d
    UNION ALL
    SELECT 1, 'COMMENT ON DATABASE',
           'IS ' || pg_catalog.quote_nullable(pg_catalog.shobj_description(oid, 'pg_database'))
    FROM d
    UNION ALL
    SELECT 2, 'REVOKE ALL ON DATABASE', 'FROM PUBLIC, ' || datdba::pg_catalog.regrole
    FROM d WHERE datacl IS NOT NULL
    UNION ALL
    SELECT 2 + ordinality, pg_catalog.format('GRANT %s ON DATABASE', privilege_type),
           pg_catalog.format('TO %s %s', coalesce(nullif(grantee, 0)::pg_catalog.regrole::pg_catalog.text, 'PUBLIC'),
                             CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)
    FROM d, pg_catalog.aclexplode(datacl) WITH ORDINALITY
    UNION ALL
    SELECT 1, pg_catalog.format('ALTER %s DATABASE', 'ROLE ' || nullif(setrole, 0)::pg_catalog.regrole || ' IN'),
           pg_catalog.format('SET %I = %s', name, ${SETTING_VALUE})
    FROM d JOIN pg_catalog.pg_db_role_setting ON setdatabase = d.oid,
         pg_catalog.unnest(setconfig) setting,
         pg_catalog.split_part(setting, '=', 1) name,
         pg_catalog.substr(setting, pg_catalog.length(name) + 2) value
  ) steps (step, head, tail) ORDER BY step`;

/** What belongs to a database and is not in its files, so that CREATE DATABASE does not copy it. */
export interface DatabaseTraits {
  oid: number;
  /** Quoted. */
  owner: string;
  /** Its encoding and locale, for CREATE DATABASE. */
  locale: string;
  /** The same with its owner. */
  options: string;
  /** The clause of CREATE DATABASE that copies files, and logs no rows. Before PostgreSQL 15 it always does. */
  copiesFiles: string;
  /** Gives another database its privileges, settings and comment. */
  statementsFor(database: string): string;
}

export async function readTraits(connection: Connection, database: string): Promise<DatabaseTraits> {
  const [found = { oid: 0, owner: '', locale: '' }] = await connection.rows<
    Pick<DatabaseTraits, 'oid' | 'owner' | 'locale'>
  >(OPTIONS, [database]);
  const properties = await connection.rows<{ head: string; tail: string }>(PROPERTIES, [database]);
  return {
    ...found,
    options: found.oid === 0 ? '' : `OWNER ${found.owner} ${found.locale}`,
    copiesFiles: connection.majorVersion >= 15 ? 'STRATEGY file_copy' : '',
    statementsFor: (name) => properties.map(({ head, tail }) => `${head} ${quoteName(name)} ${tail}`).join('; '),
  };
}

/** The ICU locale that a data folder was made with, if any. The column has another name before PostgreSQL 17. */
export async function folderLocale(connection: Connection): Promise<string | undefined> {
  const [found] = await connection.rows<{ name: string }>(`
    SELECT coalesce(j ->> 'datlocale', j ->> 'daticulocale') AS name
    FROM pg_catalog.pg_database d, pg_catalog.to_jsonb(d) j
    WHERE datname = 'template0' AND j ->> 'datlocprovider' = 'i'`);
  return found?.name;
}
