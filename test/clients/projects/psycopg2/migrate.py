import os
from pathlib import Path

import psycopg2

with psycopg2.connect(os.environ["DATABASE_URL"]) as connection, connection.cursor() as cursor:
    cursor.execute("CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)")
    cursor.execute("INSERT INTO history VALUES (%s) ON CONFLICT DO NOTHING", [1])
    if cursor.rowcount:
        cursor.execute(Path("migration.sql").read_text())
