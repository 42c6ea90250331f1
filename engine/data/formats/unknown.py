"""Say why a file is in none of the formats, and what to do about it."""

from pathlib import PurePosixPath

from engine.data.formats import foreign
from engine.data.formats.cells import find_header
from engine.data.formats.dc_table import name_with_spacings
from engine.data.formats.sources import FileReport
from engine.data.formats.table_sites import has_periods
from engine.data.formats.text import quoted
from engine.data.prose import listing

_SITE_SUFFIXES = (".edi", ".zss", ".zrr", ".zmm", ".j", ".avg", ".emdata")
_BINARY = {
    b"\xd0\xcf\x11\xe0": "It is an old or locked Office file. Save a table as xlsx or CSV.",
    **dict.fromkeys(
        (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!"), "It is an archive, but no zip. Unpack it first."
    ),
}


def report_on(name: str, content: bytes, text: str | None) -> FileReport:
    if text and (description := foreign.describe(text)):
        return FileReport(name, "skipped", (description,))
    if text is None:
        causes = (cause for mark, cause in _BINARY.items() if content.startswith(mark))
        cause = next(causes, "It is not a text file.")
    else:
        cause = _why_no_table(text) if text.strip() else "It is empty."
    # Whatever is inside, the user counts on such a file for a site.
    if PurePosixPath(name.replace("\\", "/")).suffix.lower() in _SITE_SUFFIXES:
        return FileReport(name, "failed", (f"{cause} Copy or export it again.",))
    return FileReport(name, "skipped", (cause,))


def _why_no_table(text: str) -> str:
    """Name the headings that were not understood, if one of the others is a period or a spacing."""

    def has_spacings(names: set[str]) -> bool:
        return any(name.partition("_")[0] in ("ab2", "ab") for name in names)

    for has_axis, examples in ((has_periods, "rho_xy and phase_xy"), (has_spacings, "rho_a")):
        if header := find_header(text, name_with_spacings, has_axis):
            pairs = zip(header.headings, header.names, strict=True)
            if strange := [quoted(heading) for heading, name in pairs if heading and not name]:
                return (
                    f"No column at line {header.line} is known to hold values. These headings "
                    f"were not understood: {listing(strange, 12)}. Use headings such as {examples}."
                )
    return (
        "It is in no format that Tellurix reads. A table needs a heading for the period or "
        "frequency and headings for its values, such as period_s, rho_a and phase_deg."
    )
