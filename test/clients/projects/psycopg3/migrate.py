import os
from pathlib import Path

import psycopg

with psycopg.connect(os.environ["DATABASE_URL"]) as connection:
    connection.execute("CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)")
    if connection.execute("INSERT INTO history VALUES (%s) ON CONFLICT DO NOTHING", [1]).rowcount:
        with connection.pipeline():
            for statement in Path("migration.sql").read_text().splitlines():
                connection.execute(statement, prepare=True)
