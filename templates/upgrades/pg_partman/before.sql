-- These have more parameters now, or were supplied with those of one call.
CALL pg_temp.retire_routines('pg_partman', '^(create_parent|run_maintenance|partition_data_|show_partitions)');
