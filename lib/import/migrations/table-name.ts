import { PgkitError } from '../../errors.js';
import { tokenize } from '../../sql/tokens.js';
import type { History } from './migration.js';

/** For a setting that a tool puts into its SQL as it is, such as `app."Versions"`. */
export function parseTableName(text: string, file: string): Pick<History, 'schema' | 'table'> {
  const tokens = [...tokenize({ bytes: Buffer.from(text), standardStrings: true })];
  const shape = tokens.map((token) => (token.kind === 'word' || token.kind === 'name' ? 'name' : token.text)).join('');
  const [first, , second] = tokens;
  if (first && shape === 'name') return { table: first.text };
  if (first && second && shape === 'name.name') return { schema: first.text, table: second.text };
  throw new PgkitError('input', `${file} has ${text} where a name should be`);
}
