"""Print the scorecard: `python -m benchmarks.scorecard`.

The rule and its thresholds were worked out on seeds below 400.
"""

import argparse
import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.earths import KINDS
from benchmarks.measuring import heading, row
from benchmarks.scorecard import tally
from benchmarks.scorecard.cases import MEMBERS, Case, kept_score
from benchmarks.scorecard.figure import draw
from benchmarks.scorecard.volumes import VolumeCase
from tellurix_engine.conventions import Json
from tellurix_engine.linalg.threads import available_cores

FIRST_SEED, EARTHS, VOLUMES = 400, 40, 12


def _cells(scores: Sequence[Json]) -> list[object]:
    real, absent = (
        tally.verdict_shares(scores, "real"),
        tally.verdict_shares(scores, "empty", "tail", "planted"),
    )
    ranges = [tally.range_scores(scores, name) for name in ("bulk", "conductance", "top", "base")]
    bands = [tally.band_scores(scores, cells) for cells in ("all", "bodies")]
    return [
        len(scores),
        "{required:.0%}, {replaceable:.0%}, {not_required:.0%} of {count}".format(**real),
        f"{1 - absent['not_required']:.0%} of {absent['count']}",
        *(
            "{holds:.0%}, {width:.2f}, {open:.0%}".format(**r).replace("inf", "open")
            if r
            else "none"
            for r in ranges
        ),
        *("{holds:.0%}, {width:.2f}".format(**band) if band else "none" for band in bands),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=FIRST_SEED, help="the first seed")
    parser.add_argument("--earths", type=int, default=EARTHS)
    parser.add_argument("--soundings", type=int, default=EARTHS)
    parser.add_argument("--volumes", type=int, default=VOLUMES)
    parser.add_argument("--members", type=int, default=MEMBERS, help="of each ensemble")
    parser.add_argument("--processes", type=int, default=available_cores())
    parser.add_argument("--keep", type=Path, help="a folder in which to keep and find the scores")
    parser.add_argument("--figure", type=Path, help="a PNG file to draw")
    asked = parser.parse_args()
    cases: list[Case | VolumeCase]
    cases = [Case(asked.first + number, False, asked.members) for number in range(asked.earths)]
    cases += [Case(asked.first + number, True, asked.members) for number in range(asked.soundings)]
    cases += [VolumeCase(asked.first + number) for number in range(asked.volumes)]
    if asked.keep:
        asked.keep.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(asked.processes, multiprocessing.get_context("spawn")) as pool:
        scores = list(pool.map(kept_score, cases, [asked.keep] * len(cases)))
    lines, volumes = scores[: asked.earths], scores[len(scores) - asked.volumes :]
    groups = {
        "All lines": lines,
        "Clean": [score for score in lines if not score["is_field"]],
        "Field-like": [score for score in lines if score["is_field"]],
        **{k.capitalize(): [score for score in lines if score["kind"] == k] for k in KINDS},
        "Soundings": scores[asked.earths : asked.earths + asked.soundings],
        "Volumes": volumes,
        "Volumes, clean": [score for score in volumes if not score["is_field"]],
        "Volumes, field-like": [score for score in volumes if score["is_field"]],
    }
    heading(
        *("Earths", "Count", "Real boxes", "False alarms", "Bulk", "Conductance", "Top"),
        *("Base", "Band", "Band in bodies"),
    )
    for name, group in groups.items():
        if group:
            row(name, *_cells(group))
    if depths := [score["investigation"] for score in lines if score["investigation"]]:
        ratios = sorted(each["under_m"] / each["beside_m"] for each in depths)
        print(
            f"\nThe depth of investigation under conductors is a median {median(ratios):.2f} times "
            f"that beside them ({ratios[0]:.2f} to {ratios[-1]:.2f}), on {len(ratios)} earths."
        )
    if asked.figure:
        draw(lines, asked.figure)


if __name__ == "__main__":
    main()
