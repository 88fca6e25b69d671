import pg from 'pg';

/** Runs statements in one session, and gives the rows of the last as PostgreSQL prints them. */
export type Ask = (sql: string) => Promise<(string | null)[][]>;

/** Through `serve` and a client of the tests' own, so that every version is asked in the same way. */
export async function withSession<Result>(
  url: string,
  login: pg.ClientConfig,
  use: (ask: Ask) => Promise<Result>,
): Promise<Result> {
  const { hostname, port } = new URL(url);
  const types = { getTypeParser: () => (text: string) => text };
  const client = new pg.Client({ host: hostname, port: Number(port), user: 'postgres', types, ...login });
  client.on('error', () => undefined);
  await client.connect();
  const ask: Ask = async (text) => [await client.query({ text, rowMode: 'array' })].flat().at(-1)!.rows;
  return use(ask).finally(() => client.end());
}

/** The columns of each table, view and sequence, by its name. */
export type Layout = Record<string, string>;

/** Leaves out pgkit's own bookkeeping, whose form a later version may change, and what differs in a copy. */
export async function layoutOf(ask: Ask): Promise<Layout> {
  const rows = await ask(`
    SELECT format('%I.%I', nspname, relname), string_agg(quote_ident(attname), ', ' ORDER BY attnum)
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute ON attrelid = c.oid
    WHERE relkind IN ('r', 'p', 'v', 'm', 'S') AND nspname !~ '^(pg_|pgkit|information_schema)'
      AND attnum > 0 AND NOT attisdropped AND attname NOT IN ('log_cnt', 'f_table_catalog') GROUP BY 1`);
  return Object.fromEntries(rows);
}

/** Reads only what `layout` names, since a later version may give a stand-in more tables and columns. */
export async function rowsIn(ask: Ask, layout: Layout): Promise<Record<string, string[]>> {
  const contents: Record<string, string[]> = {};
  for (const [name, columns] of Object.entries(layout)) {
    const own = name === 'public.spatial_ref_sys' ? 'WHERE srid NOT IN (3857, 4326)' : '';
    contents[name] = (await ask(`SELECT ${columns} FROM ${name} ${own}`)).map((row) => JSON.stringify(row)).sort();
  }
  return contents;
}

/** The user's own definitions, a line each. */
export async function definitionsIn(ask: Ask): Promise<string[]> {
  const rows = await ask(`
    WITH own AS (SELECT * FROM pg_class c WHERE relnamespace = 'public'::regnamespace
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))
    SELECT concat_ws(' ', relname, attname, format_type(atttypid, atttypmod), attnotnull)
      FROM own JOIN pg_attribute ON attrelid = own.oid WHERE relkind IN ('r', 'p') AND attnum > 0 AND NOT attisdropped
    UNION ALL SELECT pg_get_indexdef(indexrelid) FROM own JOIN pg_index ON indrelid = own.oid WHERE indisvalid
    UNION ALL SELECT concat_ws(' ', relname, pg_get_constraintdef(k.oid))
      FROM own JOIN pg_constraint k ON conrelid = own.oid
    UNION ALL SELECT concat_ws(' ', tablename, policyname, roles, qual) FROM pg_policies WHERE schemaname = 'public'
    UNION ALL SELECT concat_ws(' ', relname, relrowsecurity, unnest(relacl)) FROM own`);
  return rows.map(([line]) => line!).sort();
}
