"""A format: one site's C-responses, made up for the manual.

    C-RESPONSE Hilltop
    10    7.96  -7.96  0.2
    1000  79.6  -79.6  2.0

Each row has the period in seconds, then Re C, Im C and the error of each in km. Zxy = iωμ₀ C.
"""

import numpy as np

from tellurix_engine.conventions import MU_0
from tellurix_engine.data.table import Site
from tellurix_engine.errors import InputError
from tellurix_engine.io.format import Format, Reading
from tellurix_engine.io.rows import Rows
from tellurix_engine.io.syntax.numbers import read_measurements

_MARK = "C-RESPONSE"


def recognises(text: str) -> bool:
    return text.startswith(_MARK)


def read(text: str, fallback_name: str) -> Reading:
    heading, *lines = text.split("\n")
    rows = Rows()
    notes: list[str] = []
    for number, line in enumerate(lines, start=2):
        if not len(values := read_measurements(line, number, notes)):
            continue
        if len(values) != 4:
            raise InputError(
                f"Line {number} has {len(values)} numbers. Give the period, Re C, Im C and error."
            )
        period_s, real, imag, error = values
        ohm_per_km = 1e3 * MU_0 * 2 * np.pi / period_s
        rows.add("Zxy", period_s, 1j * ohm_per_km * complex(real, imag), ohm_per_km * error)
    return rows.table([Site(heading.removeprefix(_MARK).strip() or fallback_name)]), tuple(notes)


FORMAT = Format("C-responses", recognises, read)
