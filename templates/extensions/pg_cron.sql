-- Stands in for pg_cron. Jobs are recorded in cron.job and never run.

CALL pgkit.ensure_schema('cron');
CREATE SEQUENCE cron.jobid_seq;
CREATE SEQUENCE cron.runid_seq;

CREATE TABLE cron.job (
  jobid bigint PRIMARY KEY DEFAULT nextval('cron.jobid_seq'),
  schedule text NOT NULL,
  command text NOT NULL,
  nodename text NOT NULL DEFAULT 'localhost',
  nodeport int NOT NULL DEFAULT 5432,
  database text NOT NULL DEFAULT current_database(),
  username text NOT NULL DEFAULT current_user,
  active boolean NOT NULL DEFAULT true,
  jobname text,
  CONSTRAINT jobname_username_uniq UNIQUE (jobname, username)
);

CREATE TABLE cron.job_run_details (
  jobid bigint,
  runid bigint PRIMARY KEY DEFAULT nextval('cron.runid_seq'),
  job_pid int,
  database text,
  username text,
  command text,
  status text,
  return_message text,
  start_time timestamptz,
  end_time timestamptz
);
SELECT pg_extension_config_dump('cron.job', '');
SELECT pg_extension_config_dump('cron.job_run_details', '');
SELECT pg_extension_config_dump('cron.jobid_seq', '');
SELECT pg_extension_config_dump('cron.runid_seq', '');

CREATE FUNCTION cron.schedule_in_database(
  job_name text, schedule text, command text, database text, username text DEFAULT NULL, active boolean DEFAULT true
) RETURNS bigint BEGIN ATOMIC
  INSERT INTO cron.job (jobname, schedule, command, database, username, active)
  VALUES ($1, $2, $3, $4, coalesce($5, current_user), $6)
  ON CONFLICT (jobname, username) DO UPDATE SET (schedule, command, database, active) = ($2, $3, $4, $6)
  RETURNING jobid;
END;
CREATE FUNCTION cron.schedule(job_name text, schedule text, command text) RETURNS bigint
RETURN cron.schedule_in_database($1, $2, $3, current_database());
CREATE FUNCTION cron.schedule(schedule text, command text) RETURNS bigint RETURN cron.schedule(NULL, $1, $2);

CREATE FUNCTION cron.alter_job(
  job_id bigint, schedule text DEFAULT NULL, command text DEFAULT NULL, database text DEFAULT NULL,
  username text DEFAULT NULL, active boolean DEFAULT NULL
) RETURNS void BEGIN ATOMIC
  UPDATE cron.job j SET (schedule, command, database, username, active) =
    (coalesce($2, j.schedule), coalesce($3, j.command), coalesce($4, j.database),
     coalesce($5, j.username), coalesce($6, j.active))
  WHERE jobid = $1;
END;

CREATE FUNCTION cron.unschedule(job_id bigint) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM cron.job WHERE jobid = job_id;
  IF NOT FOUND THEN RAISE 'could not find a valid entry for the job'; END IF;
  RETURN true;
END $$;
CREATE FUNCTION cron.unschedule(job_name text) RETURNS boolean
RETURN cron.unschedule((SELECT jobid FROM cron.job WHERE jobname = job_name AND username = current_user));
