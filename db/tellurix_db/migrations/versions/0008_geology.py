"""Borehole logs and horizons."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "geology_tables",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("name", sa.String(200), nullable=False),
        sa.Column("survey_id", sa.Integer, nullable=False),
        sa.Column("dataset_id", sa.Integer, nullable=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_geology_tables"),
        *(
            sa.ForeignKeyConstraint(
                [f"{owner}_id"],
                [f"{owner}s.id"],
                name=f"fk_geology_tables_{owner}_id",
                ondelete="CASCADE",
            )
            for owner in ("survey", "dataset")
        ),
        sqlite_autoincrement=True,
    )
    for column in ("survey_id", "dataset_id"):
        op.create_index(f"ix_geology_tables_{column}", "geology_tables", [column])
