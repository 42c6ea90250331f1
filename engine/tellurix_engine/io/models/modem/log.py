"""The log of a ModEM inversion."""

import re

from tellurix_engine.io.syntax.numbers import number


def misfit_in_log(log: str, model_name: str) -> float | None:
    """Return the RMS that the log gives for the iteration in a model file's name."""
    if not (named := re.search(r"_(\d{3})\.\w+$", model_name)):
        return None
    done = rf"Completed \w+ iteration\s+{int(named[1])}\s[\s\S]{{0,200}}?rms=\s*([-+.\dED]+)"
    found = re.findall(done, log, re.IGNORECASE)
    return number(found[-1]) if found and 0 < number(found[-1]) < 1e9 else None
