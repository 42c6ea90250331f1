"""The scores of many earths, added up."""

import math
from collections.abc import Sequence

import numpy as np

from tellurix_engine.conventions import Json


def verdict_shares(scores: Sequence[Json], *boxes: str) -> Json:
    """Return how many such boxes there are, and the share that got each verdict."""
    verdicts = [v["verdict"] for score in scores for v in score["verdicts"] if v["box"] in boxes]
    names = ("required", "replaceable", "not_required")
    return {"count": len(verdicts)} | {n: verdicts.count(n) / max(len(verdicts), 1) for n in names}


def holds(found: Json) -> bool:
    """An open end holds everything beyond it."""
    low, high = found["range"]
    return bool((low is None or low <= found["truth"]) and (high is None or found["truth"] <= high))


def range_scores(scores: Sequence[Json], quantity: str) -> Json:
    """Return the share that hold the truth, the median width in decades, and the share open."""
    ranges = [each[quantity] for score in scores for each in score["ranges"] if quantity in each]
    if not ranges:
        return {}
    widths = [
        math.log10(high / low) if low and high else math.inf
        for low, high in (each["range"] for each in ranges)
    ]
    return {
        "holds": float(np.mean([holds(each) for each in ranges])),
        "width": float(np.median(widths)),
        "open": float(np.mean(np.isinf(widths))),
    }


def band_scores(scores: Sequence[Json], cells: str) -> Json:
    """Every earth counts alike."""
    if not (bands := [score["band"][cells] for score in scores if "band" in score]):
        return {}
    return {
        "holds": float(np.mean([band["holds"] for band in bands])),
        "width": float(np.median([band["width"] for band in bands])),
    }
