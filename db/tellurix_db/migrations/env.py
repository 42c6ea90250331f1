"""Runs the migrations on the connection that `tellurix_db.storage.schema.upgrade` holds."""

from alembic import context

from tellurix_db.storage.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
