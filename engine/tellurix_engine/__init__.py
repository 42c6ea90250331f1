"""Numerics and file formats: arrays in, arrays out. No SQL and no Panel."""

__version__ = "0.2.0"
