import os

import psycopg

connection = psycopg.connect(os.environ["DATABASE_URL"])


def show():
    rows = connection.execute("SELECT * FROM note ORDER BY id", binary=True)
    print(",".join(row[1] for row in rows))


with connection.pipeline():
    connection.execute("INSERT INTO note (id, body) VALUES (%s, %s)", [1, "kept"])
    connection.execute("UPDATE note SET embedding = %s WHERE id = %s", ["[1,2,3]", 1])
connection.commit()
with connection.cursor().copy("COPY note FROM STDIN") as copy:
    copy.write_row([2, "undone", "[4,5,6]"])
show()
connection.rollback()
show()
connection.close()
