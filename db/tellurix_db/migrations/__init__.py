"""Alembic's scripts. `tellurix_db.storage.schema` runs them when a catalogue is opened."""
