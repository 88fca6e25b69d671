-- These have more parameters now, or were supplied with those of one call.
CALL pg_temp.retire_routines('timescaledb',
  '^((add|remove)_(retention|compression|columnstore|continuous_aggregate)_policy|refresh_continuous_aggregate'
  '|add_dimension|set_integer_now_func) ');
