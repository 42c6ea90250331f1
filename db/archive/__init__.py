"""A project as one zip, which another catalogue takes in whole."""

from db.archive.bringing import import_project
from db.archive.layout import MAX_ARCHIVE_BYTES, Contents
from db.archive.taking import export_project

__all__ = ["MAX_ARCHIVE_BYTES", "Contents", "export_project", "import_project"]
