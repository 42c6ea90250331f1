"""Parsing of text, numbers, table cells and JSON, shared by the formats."""
