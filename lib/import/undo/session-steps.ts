/** The script's isolation levels are left out: nobody else changes what the import reads. */
export const BEGIN = 'BEGIN ISOLATION LEVEL READ COMMITTED';

export const CHECK_CONSTRAINTS = 'SET CONSTRAINTS ALL IMMEDIATE';

/** A server's limits are meant for its applications, and the import's session is always in a transaction. */
export const LIFT_TIMEOUTS = `
  SELECT pg_catalog.set_config(name, '0', false) FROM pg_catalog.pg_settings
  WHERE name IN ('statement_timeout', 'idle_in_transaction_session_timeout', 'transaction_timeout') AND setting <> '0'`;

export const LEAVE_SCRIPT = `SET SESSION AUTHORIZATION DEFAULT; RESET ROLE; RESET statement_timeout; ${LIFT_TIMEOUTS}`;
