import { applyEdits } from '../../sql/edits.js';
import { namePrefilter } from '../../sql/prefilters.js';
import { TokenCursor } from '../../sql/token-cursor.js';

/** Catalog columns that PostgreSQL 17 renamed, as psql 15 and 16 select them for \l and \dO. */
const RENAMED = [
  { alias: 'd', from: 'daticulocale', to: 'datlocale' },
  { alias: 'c', from: 'colliculocale', to: 'colllocale' },
];
const mayNameRenamed = namePrefilter(RENAMED.map(({ from }) => from));

/** The query mended, if it is one of those. Debian 12 and Ubuntu 24.04 ship such a psql, and it would only fail. */
export function mendOldPsql(text: Buffer, parameters: ReadonlyMap<string, string>): Buffer | undefined {
  if (
    parameters.get('application_name') !== 'psql' ||
    text.length > 4096 ||
    parseInt(parameters.get('server_version') ?? '') < 17
  )
    return undefined;
  const sql = { bytes: text, standardStrings: true };
  const cursor = mayNameRenamed(sql) ? new TokenCursor(sql) : undefined;
  if (!cursor?.sees('select')) return undefined;
  while (cursor.take()) {
    const renamed = RENAMED.find(({ alias, from }) => cursor.sees(alias, '.', from, 'as'));
    const column = cursor.peek(2);
    if (renamed && column && cursor.peek(4)?.text === 'ICU Locale')
      return applyEdits(text, [{ ...column, text: renamed.to }]);
  }
  return undefined;
}
