"""From bytes to text, as people and their programs save it."""

import codecs
import re
import unicodedata
from contextlib import suppress

from tellurix_engine.prose import count

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBE_BYTES = 4096
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_DECLARATION = re.compile(
    rb"<\?xml[^>]{0,80}encoding=.((?:iso|windows|cp|gb|shift|euc|koi|big|latin)[-\w]{0,12})", re.I
)
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029")


def decode(content: bytes) -> tuple[str | None, tuple[str, ...]]:
    """Return the text with "\\n" line ends, or `None` if this is not text; and notes."""
    notes: tuple[str, ...] = ()
    if encoding := _wide_encoding(content):
        text = content.decode(encoding, errors="replace")
        notes = (f"The text was read as {encoding[:6].upper()}.",)
    else:
        content = content.removeprefix(codecs.BOM_UTF8)
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            text, notes = _from_code_page(content)
    tidied = _tidied(text)
    return tidied, () if tidied is None else notes


def _tidied(text: str) -> str | None:
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")  # Padding, and the DOS end of file.
    probe = text[:_PROBE_BYTES]
    if len(_CONTROLS.findall(probe)) > 0.02 * len(probe):
        return None
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    # A control character in a site's name would make its table, row after row, look like no text.
    return composed(_CONTROLS.sub("\ufffd", text.replace("\xa0", " ")))


def composed(text: str) -> str:
    """Give each accented letter one spelling, so that names which look alike are equal."""
    return unicodedata.normalize("NFC", text)


def quoted(text: str) -> str:
    """Quote a piece of a file for a message, cut to a readable length."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def _from_code_page(content: bytes) -> tuple[str, tuple[str, ...]]:
    """Decode what is not UTF-8: as an XML file declares, around stray bytes, or as Western."""
    if declared := _DECLARATION.match(content):
        with suppress(LookupError):
            return content.decode(declared[1].decode(), errors="replace"), ()
    text = content.decode("utf-8", errors="replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * stray:
        return text, (f"The text is UTF-8 but for {count(stray, 'stray byte')}.",)
    return content.decode("cp1252", errors="replace"), (
        "The text is not UTF-8 and was read as Windows-1252. Numbers are not affected; if a "
        "site's name looks wrong, save the file as UTF-8.",
    )


def _wide_encoding(content: bytes) -> str | None:
    """Name UTF-16 or UTF-32 by its mark; or UTF-16 by the zero in every other byte."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:_PROBE_BYTES:2], content[1:_PROBE_BYTES:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None
