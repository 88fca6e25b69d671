import asyncio
import os

import asyncpg

INSERT = "INSERT INTO note VALUES ($1, $2, $3)"


async def show(connection):
    print(",".join(row["body"] for row in await connection.fetch("SELECT * FROM note ORDER BY id")))


async def main():
    connection = await asyncpg.connect(os.environ["DATABASE_URL"])
    async with connection.transaction():
        await connection.executemany(INSERT, [(1, "kept", "[1,2,3]")])
    transaction = connection.transaction()
    await transaction.start()
    await connection.execute(INSERT, 2, "undone", "[4,5,6]")
    await show(connection)
    await transaction.rollback()
    await show(connection)
    await connection.close()


asyncio.run(main())
