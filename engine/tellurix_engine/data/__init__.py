"""The data table, and all that is done to data before they are fitted."""
