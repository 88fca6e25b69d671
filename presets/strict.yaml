# Every feature is left at `run`: PostgreSQL decides, and there are no stand-ins.
description: Plain PostgreSQL
