"""Stars, the bin, and the marks by which equal runs are found."""

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    pass
