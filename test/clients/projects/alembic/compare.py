from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from models import Base, engine

with engine.connect() as connection:
    context = MigrationContext.configure(connection, opts={"compare_type": True, "compare_server_default": True})
    print(compare_metadata(context, Base.metadata))
