/** What DISCARD ALL does, as statements that may run in a transaction or share a query string. */
export const DISCARD_STEPS = [
  'CLOSE ALL',
  'SET SESSION AUTHORIZATION DEFAULT',
  'RESET ROLE',
  'RESET ALL',
  'DEALLOCATE ALL',
  'UNLISTEN *',
  'SELECT pg_catalog.pg_advisory_unlock_all()',
  'DISCARD PLANS',
  'DISCARD TEMP',
  'DISCARD SEQUENCES',
];

/**
 * A transaction pooler gives a server's session to its next client as soon as the session is idle. So on another server
 * this goes out in one piece with the statement that ends a transaction.
 */
export const DISCARD_STATE = DISCARD_STEPS.join('; ');
