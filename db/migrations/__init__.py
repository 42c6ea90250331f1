"""Alembic's scripts. `db.schema` runs them when a catalogue is opened."""
