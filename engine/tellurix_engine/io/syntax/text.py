"""Decode a file's bytes, and normalise the text."""

import re
import unicodedata

from charset_normalizer import from_bytes
from charset_normalizer.utils import any_specified_encoding

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
"""With every code page to choose from, the accents of Windows-1252 are misread."""
_PROBE_CHARACTERS = 4096
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")


def decode(content: bytes) -> tuple[str | None, tuple[str, ...]]:
    """Return the text with "\\n" line ends, or `None` for a binary file; and notes."""
    allowed = [*_ENCODINGS, any_specified_encoding(content) or "utf_8"]
    # The default threshold rejects a short table that has a few symbols in it.
    matches = from_bytes(content, cp_isolation=allowed, threshold=2.0)
    # `best` alone ranks another encoding above UTF-8 for 5% of short tables with Ω, φ or °.
    match = next((each for each in matches if each.encoding == "utf_8"), matches.best())
    if match is None or (text := _normalised(str(match))) is None:
        return None, ()
    if match.encoding in ("ascii", "utf_8"):
        return text, ()
    name = match.encoding.upper().replace("_", "-").replace("CP125", "Windows-125")
    return text, (f"The text was read as {name}. If a name looks wrong, save the file as UTF-8.",)


def _normalised(text: str) -> str | None:
    """Unify line ends, spaces and accents. Return `None` if over 2% are control characters."""
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")  # Padding, and the DOS end of file.
    probe = text[:_PROBE_CHARACTERS]
    if len(_CONTROLS.findall(probe)) > 0.02 * len(probe):
        return None
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    # A control character in a site's name would recur in every row, and make an export look binary.
    return composed(_CONTROLS.sub("\ufffd", text.replace("\xa0", " ")))


def composed(text: str) -> str:
    """Return the Unicode form NFC, so that names which look alike compare equal."""
    return unicodedata.normalize("NFC", text)


def quoted(text: str) -> str:
    """Quote a piece of a file for a message, cut to a readable length."""
    return repr(text if len(text) <= 40 else text[:40] + "…")
