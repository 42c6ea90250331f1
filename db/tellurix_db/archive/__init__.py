"""Export a project as one zip, and import it into another catalogue."""

from tellurix_db.archive.exporting import export_project
from tellurix_db.archive.importing import import_project
from tellurix_db.archive.layout import MAX_ARCHIVE_BYTES, Contents

__all__ = ["MAX_ARCHIVE_BYTES", "Contents", "export_project", "import_project"]
