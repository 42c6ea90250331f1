"""The members of ensembles."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "members",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("accepted", sa.Boolean, nullable=False),
        sa.Column("rms", sa.Double, nullable=False),
        sa.Column("kept", sa.Double, nullable=False),
        sa.Column("stages", sa.Text, nullable=False),
        sa.Column("trial", sa.LargeBinary, nullable=False),
        sa.Column("model", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "position", name="pk_members"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_members_run_id"),
    )
