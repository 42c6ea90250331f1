"""Which data object to a model, and how an answer by evidence is put into words."""

from typing import Any

import numpy as np

from tellurix_engine.appraisal.evidence.optimum import Held, Optimum
from tellurix_engine.conventions import AnyArray, FloatArray, Json
from tellurix_engine.core.problem import Observations
from tellurix_engine.prose import listing, plain

VERDICTS = {"required": "required", "replaceable": "replaceable", "not_required": "not required"}
_MOST_NAMED = 5
_EARTHS = {1: "a layered", 2: "a 2-D", 3: "a 3-D"}


def objections(data: Observations, rise: FloatArray) -> Json:
    """List the sites, and the decades of period, whose squared residuals rise most."""

    def worst(labels: AnyArray) -> list[tuple[Any, float]]:
        names, group = np.unique(labels, return_inverse=True)
        rises = np.maximum(np.bincount(group, rise), 0)
        order = np.argsort(-rises)[: min(_MOST_NAMED, np.count_nonzero(rises))]
        return [(names[at].item(), float(rises[at] / rises.sum())) for at in order]

    periods_s = data.labels["period_s"]
    decades = np.floor(np.log10(periods_s) + 1e-9)
    least, most = float(periods_s.min()), float(periods_s.max())
    return {
        "sites": [{"site": name, "share": share} for name, share in worst(data.labels["site"])],
        "periods": [
            {"from_s": max(10**low, least), "to_s": min(10 ** (low + 1), most), "share": share}
            for low, share in worst(decades)
        ],
    }


def objections_to(held: Held, optimum: Optimum) -> Json:
    """List the data that a held model fits worse than the optimum does."""
    objective = optimum.objective
    before, after = (objective.residuals(point.predicted) ** 2 for point in (held.free, held.point))
    return objections(objective.problem.observations, after - before)


def who_objects(found: Json) -> str:
    """Return a sentence, or nothing if no datum is fitted worse."""
    if not found["sites"] or not found["periods"]:
        return ""
    band, sites = found["periods"][0], listing(entry["site"] for entry in found["sites"][:3])
    ends = dict.fromkeys(plain(band[end]) for end in ("from_s", "to_s"))
    periods = "periods" if len(ends) > 1 else "a period"
    return f"The data object most at {sites}, and at {periods} of {' to '.join(ends)} s."


def weighed(summary: Json) -> str:
    return f"evidence {summary['evidence']:,.0f}, threshold {summary['threshold']:,.3g}"


def premises(optimum: Optimum) -> Json:
    """Return the keys of a summary that say what its answer rests on."""
    earth = _EARTHS[optimum.objective.problem.geometry.dimensions]
    locks = ", with the locked regions as they are" if optimum.settings.constraints.locked else ""
    return {
        "error_scale": optimum.error_scale,
        "error_correlation": optimum.correlation,
        "assumes": f"This assumes {earth} earth with no more structure "
        f"than the data ask for{locks}, and noise of about {optimum.error_scale:.2g} times "
        "the errors, as the residuals show.",
    }
