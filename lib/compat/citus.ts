/**
 * Citus creates no role in a transaction that has already used several connections to one node, and by then the mode
 * cannot be changed. So it is set before the first statement.
 */
export const ONE_CONNECTION_PER_NODE = `
  SELECT pg_catalog.set_config('citus.multi_shard_modify_mode', 'sequential', false)
  WHERE pg_catalog.current_setting('citus.multi_shard_modify_mode', true) = 'parallel'`;
