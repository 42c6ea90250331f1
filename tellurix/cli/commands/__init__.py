"""The commands, one module for each subject. A module lists its Click commands in `COMMANDS`.

`tellurix --help` imports every module, so NumPy, SQLAlchemy and Panel are imported in functions.
"""
