"""Bringing a database to the schema of this release."""

import logging
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text

from tellurix_engine import __version__
from tellurix_engine.errors import InputError

REVISION = "0008"
"""The latest migration. Comparing with it avoids importing Alembic at an ordinary start."""
VERSION_TABLE = "tellurix_schema"
MIGRATIONS = Path(__file__).parents[1] / "migrations"

_POSTGRESQL_LOCK = int.from_bytes(b"tellurix")
_alembic_lock = threading.Lock()  # Alembic keeps its context in module globals.
logger = logging.getLogger("tellurix.catalogue")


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
    revision = revision_of(connection)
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
    if revision == REVISION:
        return
    if connection.dialect.name == "postgresql":
        _require_unicode(connection, location)
    elif revision is not None:
        _keep_a_copy(Path(location), revision)
    with _alembic_lock:
        command.upgrade(config, "head")
    if revision is not None:
        logger.info("Upgraded the catalogue from schema %s to %s.", revision, REVISION)


def _require_unicode(connection: Connection, location: str) -> None:
    if (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
        raise InputError(
            f"The database {location} has the encoding {encoding}, which cannot hold every name. "
            "Make one with: createdb --encoding=UTF8 --template=template0 NAME."
        )


def _keep_a_copy(path: Path, revision: str) -> None:
    """Copy a SQLite catalogue as it stands. The caller's lock keeps other writers out."""
    copy = path.with_name(f"{path.name}.schema-{revision}.bak")
    partial = copy.with_suffix(".partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(path.stat().st_mode & 0o777)  # It holds the hashes of passwords.
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(partial)) as target:
            source.backup(target)
        partial.replace(copy)
    except (OSError, sqlite3.Error) as error:
        partial.unlink(missing_ok=True)
        raise InputError(
            f"The catalogue needs an upgrade, but its safety copy {copy} cannot be written: "
            f"{error}. Nothing was changed. Make room in that folder, and start again."
        ) from None
    logger.info("The catalogue as it was before the upgrade is kept in %s.", copy)


def revision_of(connection: Connection) -> str | None:
    """Return a database's schema; `None` if it is no catalogue."""
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.scalar(text(f"SELECT version_num FROM {VERSION_TABLE}"))
    return revision
