"""Data as delimited text or workbooks."""
