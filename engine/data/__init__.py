"""Transfer functions: the data table, its files, rotation, strike and profiles."""
