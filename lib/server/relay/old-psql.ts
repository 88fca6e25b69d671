/** Catalog columns that PostgreSQL 17 renamed, as psql 15 and 16 select them for \l and \dO. */
const RENAMED = /\b(d\.dat|c\.coll)icu(locale as "ICU Locale")/i;

/** The query mended, if it is one of those. Debian 12 and Ubuntu 24.04 ship such a psql, and it would only fail. */
export function mendOldPsql(text: Buffer, parameters: ReadonlyMap<string, string>): Buffer | undefined {
  if (
    parameters.get('application_name') !== 'psql' ||
    text.length > 4096 ||
    parseInt(parameters.get('server_version') ?? '') < 17
  )
    return undefined;
  const sql = text.toString('latin1');
  return sql.startsWith('SELECT') && RENAMED.test(sql)
    ? Buffer.from(sql.replace(RENAMED, '$1$2'), 'latin1')
    : undefined;
}
