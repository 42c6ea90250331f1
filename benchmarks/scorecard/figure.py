"""The scorecard as a picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.scorecard.tally import holds
from tellurix_engine.appraisal.evidence.optimum import THRESHOLDS
from tellurix_engine.conventions import Json

_HIT, _MISS = "#1d5fb4", "#c2410c"
_RANGES = {"bulk": ("Bulk resistivity (Ωm)", 1.0), "top": ("Depth of the top (km)", 1e3)}


def draw(scores: Sequence[Json], path: Path) -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    first, *others = figure.subplots(1, 3)
    _verdicts(first, scores)
    for ax, (quantity, (label, unit)) in zip(others, _RANGES.items(), strict=True):
        ranges = [each[quantity] for score in scores for each in score["ranges"]]
        truths = [each["truth"] / unit for each in ranges]
        view = min(truths) / 3, max(truths) * 3
        for truth, each in zip(truths, ranges, strict=True):
            ends = [at / unit if at else far for at, far in zip(each["range"], view, strict=True)]
            ax.plot([truth] * 2, ends, color=_HIT if holds(each) else _MISS, linewidth=1.5)
        ax.plot(view, view, color="grey", linewidth=1)
        ax.set(xscale="log", yscale="log", xlim=view, ylim=view)
        ax.set(title=label, xlabel="Truth", ylabel="Range given")
    figure.savefig(path, dpi=90)


def _verdicts(ax: Axes, scores: Sequence[Json]) -> None:
    random, boxes = np.random.default_rng(0), ("real", "empty", "tail")
    for verdict in (each for score in scores for each in score["verdicts"]):
        is_right = verdict["verdict"] == (
            "required" if verdict["box"] == "real" else "not_required"
        )
        place = boxes.index(verdict["box"]) + random.uniform(-0.3, 0.3)
        ax.plot(place, max(verdict["evidence"], 0.3), ".", color=_HIT if is_right else _MISS)
    ax.axhline(THRESHOLDS["verdict"][1], color="grey", linewidth=1)
    ax.set(yscale="log", title="Verdicts", ylabel="Evidence")
    ax.set_xticks(range(len(boxes)), [f"{box.capitalize()} boxes" for box in boxes])
