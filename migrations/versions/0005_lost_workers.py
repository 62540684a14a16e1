"""Who holds a task, and how often its work has lost a worker."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("holder", sa.Text))
    op.add_column("tasks", sa.Column("losses", sa.Integer, nullable=False, server_default="0"))
