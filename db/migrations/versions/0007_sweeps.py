"""Sweeps, whose runs are one entry."""

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    pass
