"""The defaults on test earths and on real lines: `python -m benchmarks.field [earths] [lines]`.

The rules were tuned on seeds below 100, so these begin there. The real lines are read from
`data/profiles` in the folder that TELLURIX_TEST_DATA names.
"""

import logging
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import tellurix
from benchmarks.earths import KINDS, Faults, clean_survey, field_survey, make_earth
from benchmarks.earths.scores import AS_THEY_ARE, error_of, kept_share, phase_misfits_deg
from benchmarks.measuring import heading, on_its_own, peak_memory_mb, row, timed
from engine.conventions import Json

FIRST_SEED = 100
Case = tuple[str, str, Faults | None, int]
"""The kind of earth, the layout, the faults or `None` for clean data, and how many seeds."""
CASES: dict[str, Case] = {
    "Field-like": ("conductors", "broadband", Faults(), 20),
    "Clean": ("conductors", "broadband", None, 8),
    **{f"Field-like, {kind}": (kind, "broadband", Faults(), 4) for kind in KINDS[1:]},
    "With a tipper": ("conductors", "broadband", Faults(has_tipper=True), 4),
    "A 3-D body off the line": ("conductors", "broadband", Faults(has_body_off_line=True), 4),
    "12 sites, 1 km apart": ("conductors", "short", Faults(), 4),
    "Audio-MT, 100 m apart, 5% noise": ("conductors", "audio", Faults(noise=0.05), 8),
    "Long periods, 12 km apart": ("conductors", "long_period", Faults(), 4),
}
_COMPARED = ("Clean",)
"""Cases that are also inverted as they are."""


def errors(case: Case, settings: Json) -> list[float]:
    kind, layout, faults, seeds = case
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        earth = make_earth(seed, kind, layout)
        data = field_survey(earth, seed, faults).data if faults else clean_survey(earth, seed)
        result = tellurix.invert(data, progress=False, check_mesh=False, **settings)
        found.append(error_of(result, earth))
    return found


def earths() -> None:
    heading("Survey", "Earths", "Median model error", "Largest")
    for name, case in CASES.items():
        for words, settings in [("", {}), *[(", as they are", AS_THEY_ARE)] * (name in _COMPARED)]:
            found = errors(case, settings)
            row(name + words, len(found), f"{np.median(found):.3f}", f"{max(found):.3f}")


def _line(folder: Path) -> list[str]:
    logging.disable(logging.WARNING)
    invert = partial(tellurix.invert, folder, progress=False)
    timing = timed(invert)
    result, measured = timing.answer, tellurix.profile(folder).data
    values = result.model.resistivity_ohm_m
    return [
        folder.name,
        f"{len(result.observed.sites)} of {len(measured.sites)}",
        f"{kept_share(result, measured):.0%}",
        f"{result.rms:.2f}",
        "{:.1f}° ({:.1f}°, {:.1f}°)".format(*phase_misfits_deg(result)),
        f"{np.mean(np.isclose(values, 0.1) | np.isclose(values, 1e5)):.1%}",
        str(timing),
        f"{peak_memory_mb():.0f}",
    ]


def lines() -> None:
    if not (outside := os.environ.get("TELLURIX_TEST_DATA")):
        print("The real lines are left out: set TELLURIX_TEST_DATA.")
        return
    heading("Line", "Sites", "Data kept", "RMS", "Phase (TE, TM)", "On the limits", "Time", "MB")
    for folder in sorted(Path(outside, "data", "profiles").iterdir()):
        if folder.is_dir():
            row(*on_its_own(_line, folder))


PARTS: dict[str, Callable[[], None]] = {"earths": earths, "lines": lines}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
        print()
