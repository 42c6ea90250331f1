"""Recognise files that come with MT data but hold none, so that the user is told what they are."""

import re
from collections.abc import Mapping
from pathlib import PurePosixPath

from tellurix_engine.io.sources import FileReport
from tellurix_engine.io.syntax.cells import find_header
from tellurix_engine.io.syntax.text import quoted
from tellurix_engine.io.tables.direct_current import name_with_spacings
from tellurix_engine.io.tables.site_columns import has_periods
from tellurix_engine.prose import listing

_MODEL = 'not data. Models come in through "Import a model", or --model on the command line.'
_NUMBER = r"[-+.\dED]{1,20}"
_UNREAD = "which Tellurix does not read."
UNREAD_MODELS = {
    f"a MARE2DEM model, {_UNREAD} Export it as a table of distance, depth and resistivity.": (
        r"^ {0,9}format:\s{0,40}MARE2DEM"
    ),
}
_SIGNATURES = {
    **UNREAD_MODELS,
    f"a ModEM model, {_MODEL}": (
        r"\A(\s{0,9}#.{0,200}\n)?\s{0,40}(\d{1,4}[ \t]{1,20}){2,4}(LOGE|LOG10|LINEAR|VALUES|MAP)\b"
        r"|\A\s{0,9}#.{0,200}\n\s{0,40}(\d{1,4}[ \t]{1,20}){3}0[ \t]{0,80}$"
    ),
    f"a ModEM covariance file, which goes with a model and is {_MODEL}": (
        r"\A[\s+|-]{0,200}(this file defines )?model covariance for"
    ),
    f"an Occam2D model file, {_MODEL}": r"^ {0,9}format:\s{0,40}OCCAM2MTMOD",
    f"an Occam2D iteration file, {_MODEL}": r"^ {0,9}format:\s{0,40}OCCAMITER",
    f"an Occam2D mesh, {_MODEL}": r"\A.{0,200}\n[ \t]{0,20}0([ \t]{1,20}\d{1,4}){4}[ \t]{1,20}2\s",
    f"an Occam2D response file, which goes with a model and is {_MODEL}": (
        rf"\A(([ \t]{{0,20}}\d{{1,4}}(\.0{{0,9}})?[ \t]){{3}}([ \t]{{0,20}}{_NUMBER}[ \t\n]){{4}}"
        r"\s{0,20}){2}"
    ),
    f"a Tellurix model, {_MODEL}": r'\A\s{0,9}\{[\s\S]*"(resistivity_ohm_m|[yz]_edges_m)"',
    "an MT2DData file, which Tellurix does not read. Export EDI or a data table.": (
        r"^ {0,9}format:\s{0,40}MT2DData"
    ),
}
_PROBE_CHARACTERS = 20_000


def describe(text: str, signatures: Mapping[str, str] = _SIGNATURES) -> str | None:
    """Say what the file is and what to do with it, or return `None` if it is not one of these."""
    for kind, signature in signatures.items():
        if re.search(signature, text[:_PROBE_CHARACTERS], re.IGNORECASE | re.MULTILINE):
            return f"It is {kind}"
    return None


def is_of_a_model(report: FileReport) -> bool:
    """Whether a file was skipped because it is a model, or goes with one."""
    return any(note.endswith(_MODEL) for note in report.notes)


_SITE_SUFFIXES = (".edi", ".zss", ".zrr", ".zmm", ".j", ".avg", ".emdata")
_BINARY = {
    b"\xd0\xcf\x11\xe0": "It is an old or locked Office file. Save a table as xlsx or CSV.",
    **dict.fromkeys(
        (b"\x1f\x8b", b"7z\xbc\xaf", b"Rar!"), "It is an archive, but no zip. Unpack it first."
    ),
}


def report_on(name: str, content: bytes, text: str | None) -> FileReport:
    if text and (description := describe(text)):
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
