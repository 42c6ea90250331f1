"""The depth test: misfit against the depth of replacement."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.conventions import Json
from engine.data.lengths import unit_for
from engine.earth.regions import Region, corners
from engine.method import Result
from webapp.layout import card, column, stack
from webapp.markup import text
from webapp.plots.limit_curve import limit_curve
from webapp.views import Tabs
from webapp.views.panels import Panels, misfits_by_site
from webapp.visit import Visit

_KEY = "Hollow points are ruled out: by the dashed limit of fit or, if refitted, by the evidence."
_OUTLINE = "The outline spans the columns tested, down to the least depth that was found to fit."


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, limit = result.summary, result.summary["rms_limit"]
    unit = unit_for(*(point["depth_m"] for point in result.summary["curve"]))
    series = {
        label: [
            (p["depth_m"] / unit.metres, p["rms"], _is_allowed(p, summary)) for p in summary[name]
        ]
        for name, label in {"curve": "Nothing else changed", "refits": "Refitted"}.items()
        if summary.get(name)
    }
    curve = limit_curve(series, limit, f"Replaced below ({unit.name})", 240)
    key = text("hint", " ".join([_KEY, summary.get("assumes", "")]))
    outcome = stack(text("notices", [result.sentence]), card(curve, key, margin=(0, 0, 12, 0)))

    def models() -> Viewable:
        panels = Panels(result, _replaced(result), down_to_m=1.2 * (_least_m(summary) or 0))
        parts = [panels.model(name) for name in result.predictions]
        if "refitted" in result.models:
            parts.append(panels.change("refitted", "model", "The refit's change from the base"))
        return column(text("hint", _OUTLINE), panels.laid_out(parts))

    labels = {"model": "Base", "cut": "Replaced", "refitted": "Refitted"}
    return outcome, {"Models": models, "Fit": lambda: misfits_by_site(result, labels)}


def _is_allowed(point: Json, summary: Json) -> bool:
    if "evidence" in point:
        return bool(point["evidence"] <= summary["threshold"])
    return bool(point["rms"] <= summary["rms_limit"])


def _least_m(summary: Json) -> float | None:
    depth_m: float | None = summary.get("refitted_depth_m") or summary["depth_m"]
    return depth_m


def _replaced(result: Result) -> Region:
    """Return a box from the ground to the depth found, over the columns that were replaced."""
    region, summary = result.settings["region"], result.summary
    y = result.observed.site_y_m if region is None else corners(region)[:, 0]
    y = result.model.mesh.y_edges_m if result.model.is_layered else y
    depth = _least_m(summary) or summary["curve"][-1]["depth_m"]
    return float(y.min()), float(y.max()), 0.0, depth
