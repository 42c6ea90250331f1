"""Bringing a database to the schema of this release."""

import threading
from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text

from engine import __version__
from engine.errors import InputError

REVISION = "0007"
"""The latest migration. Knowing it spares every ordinary start the import of Alembic."""
VERSION_TABLE = "tellurix_schema"
MIGRATIONS = Path(__file__).with_name("migrations")

_POSTGRESQL_LOCK = int.from_bytes(b"tellurix")
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals.


def is_current(connection: Connection) -> bool:
    return _revision(connection) == REVISION


def upgrade(connection: Connection, location: str) -> None:
    """Run the missing migrations inside the caller's writing transaction: all of them or none.

    Of two processes that come at once, the second waits and then finds nothing to do.
    """
    from alembic import command
    from alembic.config import Config
    from alembic.script import ScriptDirectory

    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(_POSTGRESQL_LOCK)))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    revision = _revision(connection)
    if revision is None and (tables := inspect(connection).get_table_names()):
        raise InputError(
            f"{location} is not a Tellurix catalogue: it holds other tables, such as "
            f"{tables[0]!r}. Choose a new file or an empty database."
        )
    if revision is not None and revision not in known:
        raise InputError(
            f"The catalogue {location} was written by a newer Tellurix: it has schema {revision}, "
            f"and Tellurix {__version__} knows those up to {REVISION}. Upgrade Tellurix."
        )
    with _alembic_lock:
        command.upgrade(config, "head")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    return revision
