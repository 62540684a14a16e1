"""Jobs, their work and their results."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def create_child(table: str, key: list[str], *columns: sa.Column[Any], **options: Any) -> None:
    op.create_table(
        table,
        required("job_id", sa.Text),
        *columns,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=f"fk_{table}_job_id", ondelete="CASCADE"),
        **options,
    )


def upgrade() -> None:
    counts = ("engine_version", "total", "completed", "chunk_size", "logs_stored", "logs_truncated")
    op.create_table(
        "jobs",
        *(required(name, sa.Text) for name in ("id", "status", "kind")),
        *(sa.Column(name, sa.Text) for name in ("name", "idempotency_key", "request_digest")),
        required("seed", sa.BigInteger),
        required("confidence", sa.Double),
        *(required(name, sa.Integer) for name in counts),
        required("warnings", sa.JSON),
        sa.Column("error", sa.JSON),
        required("created_at", sa.DateTime(timezone=True)),
        *(sa.Column(name, sa.DateTime(timezone=True)) for name in ("started_at", "finished_at")),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("idempotency_key", name="uq_jobs_idempotency_key"),
    )
    op.create_index("ix_jobs_status_id", "jobs", ["status", "id"])
    create_child("specs", ["job_id"], required("characters", sa.Integer), required("document", sa.Text))
    create_child("job_tags", ["job_id", "tag"], required("tag", sa.Text))
    op.create_index("ix_job_tags_tag_job_id", "job_tags", ["tag", "job_id"])
    create_child(
        "tasks",
        ["id"],
        required("id", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        required("kind", sa.Text),
        *(required(name, sa.Integer) for name in ("first", "stop", "attempt")),
        sa.Column("lease_until", sa.Double),
        required("done", sa.Double),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_tasks_job_id", "tasks", ["job_id"])
    create_child(
        "metric_blocks",
        ["job_id", "first"],
        *(required(name, sa.Integer) for name in ("first", "stop")),
        required("data", sa.LargeBinary),
    )
    create_child(
        "summaries",
        ["job_id", "position"],
        required("position", sa.Integer),
        required("name", sa.Text),
        required("n", sa.Integer),
        *(sa.Column(name, sa.Double) for name in ("mean", "sd", "std_error", "min", "max")),
        required("per_customer", sa.Boolean),
        *(sa.Column(name, sa.Double) for name in ("pooled_mean", "pooled_std_error", "restricted_mean")),
        *(sa.Column(name, sa.Integer) for name in ("df", "pooled_df", "censored")),
    )
    create_child(
        "logs",
        ["job_id", "replication", "replayed"],
        *(required(name, sa.Integer) for name in ("replication", "blocks")),
        *(required(name, sa.Boolean) for name in ("replayed", "truncated")),
        required("events", sa.BigInteger),
        sa.Column("error", sa.JSON),
        sa.Column("expires_at", sa.DateTime(timezone=True)),
    )
    op.create_index("ix_logs_expires_at", "logs", ["expires_at"])
    create_child(
        "log_blocks",
        ["job_id", "replication", "replayed", "number"],
        *(required(name, sa.Integer) for name in ("replication", "number", "page")),
        required("replayed", sa.Boolean),
        required("content", sa.Text),
        required("data", sa.LargeBinary),
    )
