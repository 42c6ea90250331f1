"""Turn uploads, folders, zips and workbooks into plain files in memory, within stated limits."""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.workbook import sheets

MAX_FILE_BYTES = 200_000_000
MAX_FILES = 20_000
MAX_TOTAL_BYTES = 1_000_000_000
"""Counts each zip and also what it unpacks to."""
MAX_ZIP_DEPTH = 3

Status = Literal["read", "skipped", "failed"]

_SYSTEM_FILES = {"__macosx", "thumbs.db", "desktop.ini", ".ds_store"}
_OF_OFFICE = {"[Content_Types].xml", "mimetype"}
# What `zipfile` raises, by one path or another, for a damaged archive.
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


@dataclass(frozen=True)
class Source:
    """A file whose size is known before it is loaded. `load` may raise an `InputError`."""

    name: str
    size: int
    load: Callable[[], bytes]


@dataclass(frozen=True)
class FileReport:
    """Whether one file was read, skipped or failed, and why."""

    name: str
    status: Status
    notes: tuple[str, ...] = ()
    """The repairs made, or why the file was skipped, or the cause and remedy of its failure."""
    sites: tuple[str, ...] = ()
    format: str = ""
    """The name of the format that was recognised, if any."""


def from_uploads(files: Iterable[tuple[str, bytes]]) -> Iterator[Source]:
    for name, content in files:
        yield Source(name, len(content), partial(bytes, content))


def from_paths(paths: Iterable[str | os.PathLike[str]]) -> Iterator[Source]:
    """List files, and the files in folders. Those are named by their path from the folder."""
    given = [Path(path) for path in paths]
    for path in given:
        try:
            if not path.is_dir():
                yield _on_disk(path, path.name)
                continue
            prefix = path.resolve().name if len(given) > 1 else ""
            for file in _walk(path):
                yield _on_disk(file, (prefix / file.relative_to(path)).as_posix())
        except FileNotFoundError:
            raise InputError(f"There is no file or folder {path}. Check the path.") from None
        except OSError as error:
            raise InputError(
                f"{error.filename or path} cannot be opened: {error.strerror}. Check the path "
                "and its permissions."
            ) from None


def unpack(sources: Iterable[Source]) -> Iterator[tuple[str, bytes] | FileReport]:
    """Yield each plain file's name and content, or the report of one that cannot be loaded.

    Raise an `InputError` before loading more than `MAX_FILES` or `MAX_TOTAL_BYTES`.
    """
    return _Unpacker().unpack(sources, depth=0)


@dataclass
class _Unpacker:
    files: int = 0
    total_bytes: int = 0

    def unpack(
        self, sources: Iterable[Source], depth: int
    ) -> Iterator[tuple[str, bytes] | FileReport]:
        for source in [self._admit(source) for source in sources]:
            parts = source.name.replace("\\", "/").lower().split("/")
            if _SYSTEM_FILES.intersection(parts) or parts[-1].startswith(("._", "~$")):
                yield FileReport(
                    source.name, "skipped", ("The operating system or Office left it here.",)
                )
                continue
            try:
                content = _load(source)
            except InputError as error:
                yield FileReport(source.name, "failed", (str(error),))
                continue
            if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._unpack_zip(source.name, content, depth)
            else:
                yield source.name, content

    def _unpack_zip(
        self, name: str, content: bytes, depth: int
    ) -> Iterator[tuple[str, bytes] | FileReport]:
        # Merely listing millions of members is slow. Half of those allowed here may be folders.
        if content.count(b"PK\x01\x02") > 2 * MAX_FILES:
            raise _too_many_files()
        try:
            members = _members(name, content, depth)
            inside = {member.name[len(name) + 1 :]: member for member in members}
            if "xl/workbook.xml" in inside:
                size = sum(member.size for member in inside.values())
                found = sheets(((part, _load(member)) for part, member in inside.items()), size)
                self.total_bytes += size
                named = ((f"{name}/{title}" if len(found) > 1 else name, t) for title, t in found)
                members = list(from_uploads(named))
        except InputError as error:
            yield FileReport(name, "failed", (str(error),))
            return
        if not members:
            yield FileReport(name, "skipped", ("It is empty.",))
        elif "xl/workbook.xml" not in inside and inside.keys() & _OF_OFFICE:
            note = "It is an office document. Save a table of data as xlsx or CSV."
            yield FileReport(name, "skipped", (note,))
        else:
            yield from self.unpack(members, depth + 1)

    def _admit(self, source: Source) -> Source:
        self.files += 1
        if source.size <= MAX_FILE_BYTES:  # A larger one fails alone, without being loaded.
            self.total_bytes += source.size
        if self.files > MAX_FILES:
            raise _too_many_files()
        if self.total_bytes > MAX_TOTAL_BYTES:
            raise InputError(
                f"The files come to more than {MAX_TOTAL_BYTES / 1e6:,g} MB once unpacked. Give "
                "only the transfer functions, or fewer at a time."
            )
        return source


def _too_many_files() -> InputError:
    return InputError(f"There are more than {MAX_FILES:,} files. Give fewer at a time.")


def _load(source: Source) -> bytes:
    if source.size > MAX_FILE_BYTES:
        raise InputError(
            f"It is {source.size / 1e6:,.0f} MB, and the limit for one file is "
            f"{MAX_FILE_BYTES / 1e6:,g} MB. Split it, or leave it out."
        )
    return source.load()


def _walk(folder: Path) -> Iterator[Path]:
    """Yield the regular files, by name. Hidden folders and links to folders are not entered."""
    for path in sorted(folder.iterdir()):
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink() and not path.name.startswith("."):
            yield from _walk(path)


def _on_disk(path: Path, name: str) -> Source:
    def load() -> bytes:
        try:
            with path.open("rb") as file:
                # A pipe has no size, so it is read up to the limit.
                content = file.read() if size else file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"It cannot be opened: {error.strerror}. Check its permissions."
            ) from None
        return _load(Source(name, len(content), lambda: content))

    size = path.stat().st_size
    # A name in another encoding reaches Python with surrogates, which cannot be stored or shown.
    return Source(name.encode(errors="replace").decode(), size, load)


def _members(name: str, content: bytes, depth: int) -> list[Source]:
    """List the files in a zip. Nothing is written to disk, so a member's path is only a name."""
    if depth >= MAX_ZIP_DEPTH:
        raise InputError(f"Zips are nested more than {MAX_ZIP_DEPTH} deep. Unpack this one first.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except _ZIP_ERRORS:
        raise InputError("The zip is damaged or cut short. Make or copy it again.") from None
    return [
        Source(f"{name}/{member.filename}", member.file_size, partial(_unzip, archive, member))
        for member in sorted(archive.infolist(), key=lambda member: member.filename)
        if not member.filename.endswith(("/", "\\"))
    ]


def _unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise InputError("It is locked with a password. Zip it again without one.")
    # Only with these two can `zipfile` stop at the stated size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("It is packed by a method other than Deflate. Unpack it first.")
    try:
        with archive.open(member) as file:
            return file.read(member.file_size + 1)
    except _ZIP_ERRORS:
        raise InputError("It is damaged inside the zip. Make or copy the zip again.") from None
