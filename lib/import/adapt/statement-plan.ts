import type { Adaptation } from '../../compat/compat-types.js';
import type { Compat } from '../../compat/compat.js';
import { isTimescaleCatalog, placeForCatalogRows } from '../../compat/extensions/timescale-catalog.js';
import { mayNeedRemedy } from '../../compat/remedies/remedies.js';
import { PgkitError } from '../../errors.js';
import { describe } from '../../sql/description/describe.js';
import { locate } from '../../sql/locate.js';
import type { Statement } from '../../sql/statement.js';
import { accommodate } from './non-transactional.js';

/** What is sent for a statement. */
export interface RunPlan {
  action: 'run';
  before: readonly string[];
  sql: Buffer;
  /** What is sure to have changed, once it has succeeded. */
  adaptations: readonly Adaptation[];
  /** Set when `sql` is a DO block that executes this text. */
  wraps: string | undefined;
  /** `sql` only checks the statement, which itself runs after the import. */
  isPostponed: boolean;
  mayRefuseTransaction: boolean;
  /** A failure may be mended, so the transaction has to outlive it. */
  mayBeRetried: boolean;
}

export type StatementPlan =
  RunPlan | { action: 'skip'; adaptations: readonly Adaptation[] } | { action: 'reject'; error: PgkitError };

/** Compat's plan, fitted to a session that is always inside a transaction. */
export async function planStatement(
  statement: Statement,
  compat: Compat,
  mayAsk: boolean,
  isWatched: boolean,
): Promise<StatementPlan> {
  const zero = statement.bytes.indexOf(0);
  if (zero >= 0) {
    const message = 'the input holds a zero byte, which SQL text cannot';
    return { action: 'reject', error: new PgkitError('input', message, { location: locate(statement, zero) }) };
  }
  const description = describe(statement);
  const standsInForTimescale = compat.memory.absentExtensions.has('timescaledb');
  const isCatalog = standsInForTimescale && description.kind === 'copy' && isTimescaleCatalog(description.table);
  const place = isCatalog && compat.facts.extensionFolder ? placeForCatalogRows(description) : undefined;
  if (isCatalog && !place) {
    const name = description.table.join('.');
    return { action: 'skip', adaptations: [{ feature: 'extension', action: 'skipped', kind: 'catalog table', name }] };
  }
  const plan = mayAsk && compat.caresAbout(statement) ? await compat.plan(statement) : undefined;
  if (plan && plan.action !== 'run') return plan;
  const sql = plan?.sql ?? statement.bytes;
  const accommodation = plan?.wrapped ? undefined : accommodate({ ...statement, bytes: sql }, isWatched);
  if (accommodation?.way === 'refuse')
    return { action: 'reject', error: new PgkitError('refused', accommodation.reason) };
  const mayRefuseTransaction = accommodation?.way === 'try';
  return {
    action: 'run',
    before: [
      ...(place ?? []),
      ...(plan?.before ?? []),
      ...(accommodation?.way === 'replace' ? accommodation.before : []),
    ],
    sql: accommodation && 'sql' in accommodation ? accommodation.sql : sql,
    adaptations: plan?.adaptations ?? [],
    wraps: plan?.wrapped?.inner,
    isPostponed: accommodation?.way === 'postpone',
    mayRefuseTransaction,
    mayBeRetried: mayNeedRemedy(statement, compat) || mayRefuseTransaction,
  };
}
