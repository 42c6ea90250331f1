"""Recognise files that come with MT data but hold none, so that the user is told what they are."""

import re
from collections.abc import Mapping

_MODEL = 'not data. Models come in through "Import a model", or --model on the command line.'
_NUMBER = r"[-+.\dED]{1,20}"
_UNREAD = "which Tellurix does not read."
UNREAD_MODELS = {
    f"a MARE2DEM model, {_UNREAD} Export it as a table of distance, depth and resistivity.": (
        r"^ {0,9}format:\s{0,40}MARE2DEM"
    ),
    f"a 3-D model in Mackie's format, {_UNREAD} Have ModEM write it in the WS format.": (
        r"\A(\s{0,9}#.{0,200}\n)?\s{0,40}(\d{1,4}[ \t]{1,20}){3,4}(VALUES|MAP)\b"
    ),
}
_SIGNATURES = {
    **UNREAD_MODELS,
    f"a ModEM model, {_MODEL}": (
        r"\A(\s{0,9}#.{0,200}\n)?\s{0,40}(\d{1,4}[ \t]{1,20}){2,4}(LOGE|LOG10|LINEAR)\b"
        r"|\A\s{0,9}#.{0,200}\n\s{0,40}(\d{1,4}[ \t]{1,20}){3}0[ \t]{0,80}$"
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
