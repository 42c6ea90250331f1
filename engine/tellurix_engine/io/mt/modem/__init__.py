"""ModEM's data files."""
