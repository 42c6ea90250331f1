"""Recognise the MT formats that are not read, so that the user is told what they gave."""

import re

_SIGNATURES = {
    "an EMTF XML file": r"<EM_TF[\s>]",
    "an EMTF Z file": r"(IMPEDANCE|TRANSFER FUNCTIONS) IN MEASUREMENT COORDINATES",
    "a Jones J file": r"^ {0,9}>(LATITUDE|AZIMUTH) {0,9}=",
    "a Zonge avg file": r"^ {0,9}\$(Survey\.Type|MTEdit|Rx\.Cmp)",
    "a ModEM data file": r"^ {0,9}> {0,9}(\w{2,12}_Impedance|Full_Vertical|Off_Diag|Phase_Tensor)",
    "an Occam2D file": r"^ {0,9}format:\s{0,40}OCCAM",
    "a MARE2DEM data file": r"^ {0,9}format:\s{0,40}EM(Data|Resp)",
    "an MT2DData file": r"^ {0,9}format:\s{0,40}MT2DData",
}
_PROBE_CHARACTERS = 20_000


def describe(text: str) -> str | None:
    """Return the name of the format, with its article, or `None` if it is not one of these."""
    for name, signature in _SIGNATURES.items():
        if re.search(signature, text[:_PROBE_CHARACTERS], re.IGNORECASE | re.MULTILINE):
            return name
    return None
