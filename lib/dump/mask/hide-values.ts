import { PgkitError } from '../../errors.js';
import { hasSqlState, SqlStateClass } from '../../sqlstate.js';

/** These are about the session or the query, unless a function raised them. */
const WITHOUT_VALUES = [
  SqlStateClass.connectionException,
  SqlStateClass.featureNotSupported,
  SqlStateClass.invalidTransactionState,
  SqlStateClass.invalidAuthorization,
  SqlStateClass.transactionRollback,
  SqlStateClass.insufficientResources,
  SqlStateClass.notInPrerequisiteState,
  SqlStateClass.operatorIntervention,
];

/** An error that the source raises over a row may quote it, unmasked. One with a position is about the SQL. */
export function withoutValues(error: unknown): unknown {
  if (!(error instanceof PgkitError) || error.code !== 'sql' || !error.server) return error;
  const { code, position, severity, where, routine } = error.server;
  const isAboutRights = routine === 'aclcheck_error';
  if (position !== undefined || isAboutRights || (hasSqlState(error, ...WITHOUT_VALUES) && !where)) return error;
  return new PgkitError('sql', 'the source failed on a row; its message is not shown, since it may quote a value', {
    hint: 'run the condition or expression on the source to see it',
    server: { code, severity },
  });
}
