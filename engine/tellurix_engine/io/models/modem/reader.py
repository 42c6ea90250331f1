"""Tell ModEM's model formats apart by their line of sizes."""

from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.modem import mackie, section, ws
from tellurix_engine.io.models.modem.syntax import find_sizes, read_header, read_our_comment


def recognises(text: str) -> bool:
    return find_sizes(text) is not None


def read(text: str) -> Found:
    header, ours = read_header(text), read_our_comment(text)
    if len(header.sizes) == 2:
        return section.read(header, ours)
    if len(header.sizes) == 3:
        raise InputError(
            f"Line {header.line} has three sizes. A 3-D model has a fourth number: 0 in the WS "
            "format, or the number of air layers and then VALUES in Mackie's."
        )
    is_mackies = {"VALUES", "MAP"}.intersection(header.words)
    return (mackie.read if is_mackies else ws.read)(header, ours)
