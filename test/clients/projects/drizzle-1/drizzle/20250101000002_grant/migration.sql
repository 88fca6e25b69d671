GRANT SELECT ON note TO app_reader;
