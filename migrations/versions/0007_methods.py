"""Whether a job ran on the event kernel or by the recursion."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("method", sa.Text, nullable=False, server_default="events"))
