import { quoteName } from './quote.js';
import { tokenize } from './tokens.js';

/**
 * Names that a server has printed, in the form that they have on every version: without the quotes that only a keyword
 * needs, and without pg_catalog. It is for comparing and showing, and may not be valid SQL.
 */
export function withPlainNames(printed: string): string {
  if (!printed.includes('"') && !printed.includes('pg_catalog.')) return printed;
  const bytes = Buffer.from(printed);
  let [plain, copied] = ['', 0];
  for (const { kind, text, start, end } of tokenize({ bytes, standardStrings: true })) {
    const isCatalog = kind === 'word' && text === 'pg_catalog' && bytes.toString('latin1', end, end + 1) === '.';
    if (kind !== 'name' && !isCatalog) continue;
    const name = /^[a-z_][a-z0-9_]*$/.test(text) ? text : quoteName(text);
    plain += bytes.toString('utf8', copied, start) + (isCatalog ? '' : name);
    copied = end + Number(isCatalog);
  }
  return plain + bytes.toString('utf8', copied);
}
