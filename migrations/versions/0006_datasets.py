"""Datasets, the columns read from them, and the jobs that use them."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def refers(table: str, column: str, to: str, ondelete: str | None = None) -> sa.Column[str]:
    key = sa.ForeignKey(f"{to}.id", name=f"fk_{table}_{column}", ondelete=ondelete)
    return sa.Column(column, sa.Text, key, nullable=False)


def upgrade() -> None:
    op.create_table(
        "datasets",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("id", "name", "sha256")),
        refers("datasets", "team_id", "teams"),
        sa.Column("author", sa.Text),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("size", "rows")),
        *(sa.Column(name, sa.JSON, nullable=False) for name in ("columns", "options")),
        sa.Column("imported", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
    )
    op.create_index("ix_datasets_team_id_name_id", "datasets", ["team_id", "name", "id"])
    for table, more in (("dataset_files", []), ("dataset_columns", ["digest"])):
        op.create_table(
            table,
            refers(table, "dataset_id", "datasets", "CASCADE"),
            *(sa.Column(name, sa.Text, nullable=False) for name in more),
            sa.Column("data", sa.LargeBinary, nullable=False),
            sa.PrimaryKeyConstraint("dataset_id", *more, name=f"pk_{table}"),
        )
    op.create_index("ix_dataset_columns_digest", "dataset_columns", ["digest"])
    op.create_table(
        "job_datasets",
        refers("job_datasets", "job_id", "jobs", "CASCADE"),
        refers("job_datasets", "dataset_id", "datasets"),
        sa.PrimaryKeyConstraint("job_id", "dataset_id", name="pk_job_datasets"),
    )
    op.create_index("ix_job_datasets_dataset_id", "job_datasets", ["dataset_id"])
