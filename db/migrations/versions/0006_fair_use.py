"""What the queue knows of the size of a run."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
