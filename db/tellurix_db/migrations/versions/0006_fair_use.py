"""What the queue knows of the size of a run, and whose turn it is."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "run_sizes",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("data", sa.Integer, nullable=False),
        sa.Column("cells", sa.Integer, nullable=False),
        sa.Column("nodes", sa.Integer, nullable=False),
        sa.Column("periods", sa.Integer, nullable=False),
        sa.Column("peak_bytes", sa.BigInteger, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("run_id", name="pk_run_sizes"),
        sa.ForeignKeyConstraint(
            ["run_id"], ["runs.id"], name="fk_run_sizes_run_id", ondelete="CASCADE"
        ),
    )
    op.create_table(
        "turns",
        sa.Column("user_id", sa.Integer, nullable=False),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("user_id", name="pk_turns"),
        sa.ForeignKeyConstraint(
            ["user_id"], ["users.id"], name="fk_turns_user_id", ondelete="CASCADE"
        ),
    )
