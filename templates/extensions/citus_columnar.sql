-- Stands in for the columnar storage of Citus. Rows are stored as in any other table.

DO $$ BEGIN
  IF NOT EXISTS (SELECT FROM pg_am WHERE amname = 'columnar') THEN
    CREATE ACCESS METHOD columnar TYPE TABLE HANDLER heap_tableam_handler;
  END IF;
END $$;
