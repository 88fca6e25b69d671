import { load, type LoadOptions, type Warning } from '../../lib/index.js';
import { failureOf, newDatabase } from './database.js';

/** A database with the table t or, without `columns`, one in which a load creates it. */
export async function table(columns?: string) {
  const db = await newDatabase(columns && `CREATE TABLE t (${columns})`);
  const warnings: Warning[] = [];
  const onWarning = (warning: Warning) => warnings.push(warning);
  const loadText = (content: string | Buffer, options: LoadOptions = {}) =>
    load({ name: 'in.csv', content: [content] }, { ...db.target, table: 't', create: !columns, onWarning, ...options });
  return {
    ...db,
    load: loadText,
    warnings,
    fail: (content: string | Buffer, options?: LoadOptions) => failureOf(loadText(content, options)),
    all: async () => (await db.rows('TABLE t')).map((row) => row.map((cell) => cell ?? '∅').join('|')),
  };
}
