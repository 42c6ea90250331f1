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
from tellurix_engine.conventions import Json

FIRST_SEED = 100
Case = tuple[str, str, Faults, int]
"""The kind of earth, the layout, the faults, and how many seeds."""
CASES: dict[str, Case] = {
    "Conductors": ("conductors", "broadband", Faults(), 20),
    **{kind.capitalize(): (kind, "broadband", Faults(), 4) for kind in KINDS[1:]},
    "With a tipper": ("conductors", "broadband", Faults(has_tipper=True), 4),
    "A 3-D body off the line": ("conductors", "broadband", Faults(has_body_off_line=True), 4),
    "12 sites, 1 km apart": ("conductors", "short", Faults(), 4),
    "Audio-MT, 100 m apart, 5% noise": ("conductors", "audio", Faults(noise=0.05), 8),
    "Long periods, 12 km apart": ("conductors", "long_period", Faults(), 4),
}


def errors(case: Case, is_clean: bool, settings: Json) -> str:
    """Return the median and the largest model error."""
    kind, layout, faults, seeds = case
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        earth = make_earth(seed, kind, layout)
        data = clean_survey(earth, seed) if is_clean else field_survey(earth, seed, faults).data
        result = tellurix.invert(data, progress=False, check_mesh=False, **settings)
        found.append(error_of(result, earth))
    return f"{np.median(found):.2f} ({max(found):.2f})"


def earths() -> None:
    heading("Survey", "Earths", "With field faults", "Clean", "Clean, taken as they are")
    for name, case in CASES.items():
        ways: list[tuple[bool, Json]] = [(False, {}), (True, {}), (True, AS_THEY_ARE)]
        row(name, case[-1], *(errors(case, *way) for way in ways))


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
