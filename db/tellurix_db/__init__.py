"""The catalogue: tables, migrations, queries and the run queue."""
