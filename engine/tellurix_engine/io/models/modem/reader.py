"""Tell ModEM's model formats apart by their line of sizes, and read its log."""

import re

from tellurix_engine.errors import InputError
from tellurix_engine.io.models.found import Found
from tellurix_engine.io.models.modem import mackie, section, ws
from tellurix_engine.io.models.modem.syntax import find_sizes, read_header, read_our_comment
from tellurix_engine.io.syntax.numbers import number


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


def misfit_in_log(log: str, model_name: str) -> float | None:
    """Return the RMS that the log gives for the iteration in a model file's name."""
    if not (named := re.search(r"_(\d{3})\.\w+$", model_name)):
        return None
    done = rf"Completed \w+ iteration\s+{int(named[1])}\s[\s\S]{{0,200}}?rms=\s*([-+.\dED]+)"
    found = re.findall(done, log, re.IGNORECASE)
    return number(found[-1]) if found and 0 < number(found[-1]) < 1e9 else None
