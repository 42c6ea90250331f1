"""Files of transfer functions. A format is recognised by its content, never by its suffix."""

from engine.data.formats.edi_writer import write_edi
from engine.data.formats.sources import MAX_FILE_BYTES, MAX_FILES, MAX_TOTAL_BYTES, FileReport
from engine.data.formats.survey import Survey, known_formats, read_files, read_paths
from engine.data.formats.table import write_table

__all__ = [
    "MAX_FILES",
    "MAX_FILE_BYTES",
    "MAX_TOTAL_BYTES",
    "FileReport",
    "Survey",
    "known_formats",
    "read_files",
    "read_paths",
    "write_edi",
    "write_table",
]
