"""Experiments and their scenarios."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def create_child(table: str, key: list[str], *parts: Any) -> None:
    op.create_table(
        table,
        sa.Column("experiment_id", sa.Text, nullable=False),
        *parts,
        sa.PrimaryKeyConstraint("experiment_id", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["experiment_id"], ["experiments.id"], name=f"fk_{table}_experiment_id", ondelete="CASCADE"
        ),
    )


def upgrade() -> None:
    op.create_table(
        "experiments",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("id", "kind")),
        *(sa.Column(name, sa.Text) for name in ("name", "ended", "idempotency_key", "request_digest")),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("confidence", sa.Double, nullable=False),
        sa.Column("steps", sa.Integer, nullable=False),
        *(sa.Column(name, sa.JSON) for name in ("search", "error")),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id", name="pk_experiments"),
        sa.UniqueConstraint("idempotency_key", name="uq_experiments_idempotency_key"),
    )
    op.create_index("ix_experiments_kind_ended", "experiments", ["kind", "ended"])
    create_child("experiment_sources", [], sa.Column("source", sa.LargeBinary, nullable=False))
    create_child(
        "scenarios",
        ["position"],
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("job_id", sa.Text),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_scenarios_job_id", ondelete="SET NULL"),
    )
    op.create_index("ix_scenarios_job_id", "scenarios", ["job_id"])
