import asyncio
import os
from pathlib import Path

import asyncpg


async def main():
    connection = await asyncpg.connect(os.environ["DATABASE_URL"])
    async with connection.transaction():
        await connection.execute("CREATE TABLE IF NOT EXISTS history (version integer PRIMARY KEY)")
        if await connection.fetchval("INSERT INTO history VALUES ($1) ON CONFLICT DO NOTHING RETURNING true", 1):
            await connection.execute(Path("migration.sql").read_text())
    await connection.close()


asyncio.run(main())
