-- These were supplied with the result that one statement seemed to need. Those that have the right one are replaced.
CALL pg_temp.retire_routines('pg_uuidv7', '^uuid_\w+ (text|boolean)|^uuid_timestamptz_to_v7');
