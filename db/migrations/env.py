"""Runs the migrations on the connection that `db.schema.upgrade` holds."""

from alembic import context

from db.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
