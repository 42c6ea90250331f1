"""The figures that every result has: its models and their fit."""
