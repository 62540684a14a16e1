"""Teams, keys, share links, saved models, labels that can be edited, reuse, and counters."""

import json
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

FIRST_TEAM = "0" * 32
Time = sa.DateTime(timezone=True)


def required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def refers(table: str, column: str, to: str, **options: Any) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{to}.id"], name=f"fk_{table}_{column}", **options)


def unique(table: str, *columns: str) -> sa.UniqueConstraint:
    return sa.UniqueConstraint(*columns, name="_".join(["uq", table, *columns]))


def index(table: str, *columns: str) -> None:
    op.create_index("_".join(["ix", table, *columns]), table, columns)


def create(table: str, key: list[str], *parts: Any) -> sa.Table:
    return op.create_table(table, *parts, sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"))


def upgrade() -> None:
    teams = create(
        "teams", ["id"], *required(sa.Text, "id", "name"), *required(Time, "created_at"), unique("teams", "name")
    )
    op.bulk_insert(teams, [{"id": FIRST_TEAM, "name": "default", "created_at": datetime.now(UTC)}])
    give_work_to_the_first_team()
    copy_labels_from_the_specs()
    create_team_tables()
    op.add_column("tasks", sa.Column("queued_at", Time))
    create(
        "counters",
        ["name", "shard"],
        *required(sa.Text, "name"),
        *required(sa.Integer, "shard"),
        *required(sa.Double, "value"),
    )


def give_work_to_the_first_team() -> None:
    own = {
        "jobs": [*optional(sa.Text, "fingerprint", "reused_from"), *optional(sa.Double, "events")],
        "experiments": [],
    }
    for table, columns in own.items():
        with op.batch_alter_table(table) as change:
            change.add_column(sa.Column("team_id", sa.Text, nullable=False, server_default=FIRST_TEAM))
            change.add_column(sa.Column("tags", sa.JSON, nullable=False, server_default="[]"))
            for column in (
                *optional(sa.Text, "author", "notes", "saved_model", "imported_from"),
                *optional(sa.Integer, "saved_version"),
                *columns,
            ):
                change.add_column(column)
            change.create_foreign_key(f"fk_{table}_team_id", "teams", ["team_id"], ["id"])
            change.drop_constraint(f"uq_{table}_idempotency_key", type_="unique")
            change.create_unique_constraint(f"uq_{table}_team_id_idempotency_key", ["team_id", "idempotency_key"])
        with op.batch_alter_table(table) as change:
            change.alter_column("team_id", server_default=None)
            change.alter_column("tags", server_default=None)
        index(table, "team_id", "id")
    for name in ("status", "kind", "author", "saved_model"):
        index("jobs", "team_id", name, "id")
    index("jobs", "fingerprint")
    op.add_column("experiment_sources", sa.Column("saved_source", sa.LargeBinary))
    create(
        "experiment_tags",
        ["experiment_id", "tag"],
        *required(sa.Text, "experiment_id", "tag"),
        refers("experiment_tags", "experiment_id", "experiments", ondelete="CASCADE"),
    )
    index("experiment_tags", "tag", "experiment_id")


def copy_labels_from_the_specs() -> None:
    connection = op.get_bind()
    jobs = sa.table("jobs", sa.column("id"), sa.column("notes"), sa.column("tags", sa.JSON))
    labelled = """SELECT job_id FROM specs WHERE document LIKE '%"description":%' OR document LIKE '%"tags":["%'"""
    for job_id in connection.scalars(sa.text(labelled)).all():
        text = connection.scalar(sa.text("SELECT document FROM specs WHERE job_id = :id"), {"id": job_id})
        spec = json.loads(text)
        labels = {"notes": spec.get("description"), "tags": list(dict.fromkeys(spec.get("tags", [])))}
        connection.execute(sa.update(jobs).where(jobs.c.id == job_id).values(labels))


def create_team_tables() -> None:
    def create_owned(table: str, *parts: Any) -> None:
        create(table, ["id"], *required(sa.Text, "id", "team_id"), *parts, refers(table, "team_id", "teams"))

    create_owned(
        "keys",
        *required(sa.Text, "name", "role", "digest", "hint"),
        *required(Time, "created_at"),
        *optional(Time, "revoked_at"),
        unique("keys", "digest"),
    )
    index("keys", "team_id", "id")
    create_owned(
        "shares",
        *optional(sa.Text, "job_id", "experiment_id", "author"),
        *required(sa.Text, "digest"),
        *required(Time, "created_at"),
        unique("shares", "digest"),
        refers("shares", "job_id", "jobs", ondelete="CASCADE"),
        refers("shares", "experiment_id", "experiments", ondelete="CASCADE"),
    )
    for columns in (["team_id", "id"], ["job_id"], ["experiment_id"]):
        index("shares", *columns)
    create_owned(
        "saved_models",
        *required(sa.Text, "name"),
        *required(sa.Integer, "latest"),
        unique("saved_models", "team_id", "name"),
    )
    create(
        "model_versions",
        ["model_id", "version"],
        *required(sa.Text, "model_id", "kind"),
        *required(sa.Integer, "version"),
        *optional(sa.Text, "description", "author"),
        *required(Time, "created_at"),
        *required(sa.LargeBinary, "source"),
        refers("model_versions", "model_id", "saved_models"),
    )
