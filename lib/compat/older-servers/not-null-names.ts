import { quoteQualifiedName } from '../../sql/quote.js';
import type { Draft } from '../draft.js';
import { code, literal, report } from '../plpgsql.js';
import { repairsSince } from './releases.js';
import { indexesOf } from './token-ranges.js';

const LONGEST_NAME = 63;

/**
 * Since PostgreSQL 18, NOT NULL is a constraint with a name such as `orders_total_not_null`, which is also what people
 * call their own checks. The one that the server named gives way.
 */
export async function notNullNames(draft: Draft): Promise<void> {
  const { description } = draft;
  if (description.kind !== 'alter' || description.object !== 'table' || draft.action('version') === 'reject') return;
  const prefix = `${description.name.at(-1) ?? ''}_`;
  const isTaken = (text: string, index: number): boolean =>
    text.endsWith('_not_null') &&
    text.startsWith(prefix) &&
    draft.at(index - 2, 'add', 'constraint') &&
    draft.at(index + 1, 'check');
  const table = `pg_catalog.to_regclass(${literal(quoteQualifiedName(description.name))})`;
  for (const index of indexesOf(draft, isTaken)) {
    if (!(await repairsSince(draft, 18))) return;
    const name = draft.valueAt(index) ?? '';
    // What the server would have chosen, so that a dump need not spell the name out.
    const newName = `${Buffer.byteLength(name) < LONGEST_NAME ? name : name.replace(/._not_null$/u, '_not_null')}1`;
    const detail = `PostgreSQL 18 gave NOT NULL this name too, so that is now ${newName}`;
    draft.prepare.push(code`IF EXISTS (SELECT FROM pg_catalog.pg_constraint
      WHERE conrelid = ${table} AND conname = ${literal(name)} AND contype = 'n' AND coninhcount = 0) THEN
      EXECUTE pg_catalog.format('ALTER TABLE %s RENAME CONSTRAINT %I TO %I',
                                ${table}, ${literal(name)}, ${literal(newName)});
      ${report({ feature: 'version', action: 'changed', kind: 'constraint', name, detail })} END IF;`);
  }
}
