import sqlalchemy as sa
from alembic import op

from models import Vector

revision = "1"
down_revision = None


def upgrade():
    op.execute("CREATE EXTENSION IF NOT EXISTS vector")
    op.create_table(
        "note",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("embedding", Vector(3)),
    )
    op.execute("ALTER TABLE note ENABLE ROW LEVEL SECURITY")
    op.execute("CREATE POLICY own_notes ON note TO app_writer USING (true)")
    op.execute("GRANT SELECT ON note TO app_reader")
