"""What a visitor of the demo may use."""

import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO

from tellurix_engine.errors import InputError

UNPACKED = 5
"""The limit on an unpacked upload, and on an hour's uploads, as a multiple of `upload_bytes`."""


@dataclass(frozen=True)
class Quotas:
    hours: float = 24.0
    """How long a scratch project is kept."""
    upload_bytes: int = 10_000_000
    cells: int = 10_000
    run_seconds: float = 120.0
    runs_per_hour: int = 30
    runs_at_once: int = 10
    requests_per_minute: int = 300

    def check_unpacked(self, files: Iterable[tuple[str, bytes]]) -> None:
        """Refuse zips and workbooks that would unpack to too much, without unpacking it."""
        left, waiting = UNPACKED * self.upload_bytes, [content for _, content in files]
        while waiting:
            try:
                with zipfile.ZipFile(BytesIO(waiting.pop())) as archive:
                    members = archive.infolist()
                    left -= sum(max(member.file_size, 1000) for member in members)
                    if left < 0:
                        raise InputError(
                            "In this demo an upload may unpack to "
                            f"{UNPACKED * self.upload_bytes / 1e6:g} MB. Choose fewer files."
                        )
                    waiting += [_content(archive, member) for member in members]
            except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
                if isinstance(error, InputError):
                    raise


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Return nothing for a damaged member, which the reader of the upload will report."""
    try:
        with archive.open(member) as file:
            return file.read(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
        return b""
