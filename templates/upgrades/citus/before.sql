-- These were supplied with the parameters of one call.
CALL pg_temp.retire_routines('citus',
  '^(create_(distributed_(table|function)|reference_table)|undistribute_table|alter_(distributed|columnar)_table'
  '|alter_table_set_access_method|citus_(add_(node|local)|set_coordinator|schema_(un)?distribute)|master_add_node)');
