"""Automatic warm-ups, customers' histograms, and what stands beside an estimate."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("warmup", sa.JSON))
    op.add_column("jobs", sa.Column("theory", sa.Text))
    op.add_column("metric_blocks", sa.Column("histograms", sa.LargeBinary))
    for name in ("variance_reduction", "batch_correlation", "theory"):
        op.add_column("summaries", sa.Column(name, sa.Double))
    op.add_column("summaries", sa.Column("unseen_in", sa.Integer))
