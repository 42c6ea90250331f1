"""Models brought from other programs."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "imported_models",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("notes", sa.Text, nullable=False),
        sa.Column("model", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("run_id", name="pk_imported_models"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_imported_models_run_id"),
    )
