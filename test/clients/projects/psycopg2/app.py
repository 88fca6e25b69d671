import io
import os

import psycopg2

connection = psycopg2.connect(os.environ["DATABASE_URL"])
cursor = connection.cursor()


def show():
    cursor.execute("SELECT * FROM note ORDER BY id")
    print(",".join(row[1] for row in cursor))


cursor.execute("INSERT INTO note VALUES (%s, %s, %s)", [1, "kept", "[1,2,3]"])
connection.commit()
cursor.copy_from(io.StringIO("2\tundone\t[4,5,6]\n"), "note")
show()
connection.rollback()
show()
