"""The database itself: connections, schema, column types and backups."""
