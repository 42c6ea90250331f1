"""Stars, the bin, the marks by which equal runs are found, and an index for searching."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_LISTED = (
    *("project_id", "created_at", "binned_at", "held", "sweep_id", "state", "kind", "method"),
    *("dataset_id", "author_id", "rms", "starred", "name", "search_text"),
)


def upgrade() -> None:
    for table in ("surveys", "datasets", "runs"):
        op.add_column(table, sa.Column("binned_at", sa.DateTime))
        op.add_column(table, sa.Column("binned_with", sa.String(50)))
        op.add_column(table, sa.Column("bin_note", sa.Text))
    op.add_column("runs", sa.Column("sweep_id", sa.Integer))
    op.add_column("runs", sa.Column("fingerprint", sa.String(64)))
    for flag in ("starred", "held"):
        op.add_column(
            "runs", sa.Column(flag, sa.Boolean, nullable=False, server_default=sa.false())
        )
    for column in ("sweep_id", "fingerprint"):
        op.create_index(f"ix_runs_{column}", "runs", [column])
    op.create_index("ix_runs_listed", "runs", _LISTED, postgresql_where=sa.false())
