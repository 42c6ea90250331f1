"""Time the work behind the Data page for 1,000 sites: `python -m benchmarks.judging`."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tellurix_engine.data.diagnostics.dplus import dplus
from tellurix_engine.data.diagnostics.mask_proposals import propose_masks
from tellurix_engine.data.diagnostics.roses import strike_roses
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.groom_bailey import Decomposition
from tellurix_engine.data.processing.orientation import orient
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile, finish
from tellurix_engine.data.processing.thinning import thin
from tellurix_engine.data.table import DataTable, Site
from tellurix_engine.examples.profile import example_data

SITES, COLUMNS, PERIODS = 1000, 40, 48


def array() -> DataTable:
    """Return the example's sites, with more periods, repeated over a grid."""
    line = example_data()
    line = thin(line, np.ones(len(line), dtype=np.bool_), np.geomspace(0.01, 1000, PERIODS))[0]
    soundings = [line.select(line.site == index) for index in range(len(line.sites))]
    places = (
        Site(f"S{n}", latitude=-30 + 0.02 * (n // COLUMNS), longitude=139 + 0.02 * (n % COLUMNS))
        for n in range(SITES)
    )
    return DataTable.join(
        [replace(soundings[n % len(soundings)], sites=(site,)) for n, site in enumerate(places)]
    )


def main() -> None:
    table = array()
    oriented = orient(table, ProfileSettings())
    masked = ProfileSettings(masked=[("S0", 0.01, "Zxy")])
    corrected = ProfileSettings(decompose=True, median_shift=True, periods_per_decade=3)
    cases: dict[str, Callable[[], object]] = {
        "Build the profile": lambda: build_profile(table),
        "Mask a point": lambda: finish(oriented, masked),
        "Propose masks": lambda: propose_masks(oriented.data),
        "Roses": lambda: strike_roses(oriented.data),
        "Common strike": lambda: Decomposition(oriented.data).common_strike(),
        "Decompose, shift and thin": lambda: finish(oriented, corrected),
        "D⁺ of every curve": lambda: dplus(oriented.data, FloorSettings()),
    }
    print("| Work | Processor time (s) |\n| --- | --- |")
    for name, work in cases.items():
        start = time.process_time()
        work()
        print(f"| {name} | {time.process_time() - start:.2f} |")


if __name__ == "__main__":
    main()
