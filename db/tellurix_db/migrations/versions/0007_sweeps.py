"""Sweeps, whose runs are one entry."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_LINKS = {"project_id": "projects", "author_id": "users", "dataset_id": "datasets"}


def upgrade() -> None:
    op.create_table(
        "sweeps",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("name", sa.String(200), nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in _LINKS),
        sa.Column("setting", sa.String(50)),
        sa.PrimaryKeyConstraint("id", name="pk_sweeps"),
        *(
            sa.ForeignKeyConstraint([name], [f"{table}.id"], name=f"fk_sweeps_{name}")
            for name, table in _LINKS.items()
        ),
        sqlite_autoincrement=True,
    )
    for name in _LINKS:
        op.create_index(f"ix_sweeps_{name}", "sweeps", [name])
