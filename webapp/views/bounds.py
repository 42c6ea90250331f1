"""The bounds on a region: the ranges, and the models at their ends."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal import bounds_words as words
from engine.appraisal.bounds_words import span
from engine.data.prose import plain
from engine.method import Result
from engine.output import look
from webapp.layout import card, column, row, stack
from webapp.markup import text
from webapp.plots.limit_curve import limit_curve
from webapp.views import Tabs
from webapp.views.panels import Panels, misfits_by_site
from webapp.visit import Visit

_CAVEAT = (
    "These are the furthest models found, not proven limits. With all cells free, a body can "
    "move just outside the region: look at the extreme models. Hollow points miss the limit or "
    "are too rough."
)


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    return _ranges(result) if "evidence" in result.summary else _extremes(result)


def _ranges(result: Result) -> tuple[Viewable, Tabs]:
    summary, body = result.summary, result.summary["body"]
    heads, cells = zip(*words.facts(summary).items(), strict=True)
    outcome = stack(
        text("verdict", "not_required", cells[0][:1].upper() + cells[0][1:], result.sentence),
        card(text("table", heads, [cells]), text("hint", summary["assumes"]), margin=(0, 0, 12, 0)),
    )

    def models(*names: str) -> Viewable:
        panels = Panels(result, result.settings["region"], *([body["outline"]] if body else []))
        return panels.laid_out([panels.model(name) for name in names])

    tabs: Tabs = {"Ends of the range": lambda: models("low", "high", "optimum", "model")}
    if body:
        edges = ("top_least", "top_greatest", "base_least", "base_greatest")
        tabs["Top and base"] = lambda: models(*edges)
    labels = {"model": "Base", "optimum": "Best of all", "low": "Low end", "high": "High end"}
    return outcome, tabs | {
        "Other cells fixed": lambda: models("low_fixed", "high_fixed"),
        "Fit": lambda: misfits_by_site(result, labels),
    }


def _extremes(result: Result) -> tuple[Viewable, Tabs]:
    summary, region = result.summary, result.settings["region"]
    names = {"free": "All cells free", "fixed": "Other cells fixed"}
    series = {
        label: [(p["value"], p["rms"], p["fits"]) for p in summary["curve"][name]]
        for name, label in names.items()
    }
    heads = ["Resistivity", "Conductance"] if "conductance_s" in summary else ["ρmax / ρmin"]
    rows = [
        (label, span(ends), " to ".join(map(plain, ends.get("conductance_s", ()))) + " S")
        for label, ends in zip(names.values(), (summary, summary["fixed"]), strict=True)
    ]
    table = text("table", ["", *heads], [cells[: 1 + len(heads)] for cells in rows])
    facts = column(table, text("hint", _CAVEAT))
    curve = limit_curve(series, summary["rms_limit"], look.bounded(result.settings), 220)
    outcome = stack(
        text("verdict", "not_required", span(summary), result.sentence),
        card(row(curve, facts), margin=(0, 0, 12, 0)),
    )

    def extremes(suffix: str) -> Viewable:
        panels, ends = Panels(result, region), ("low" + suffix, "high" + suffix)
        changes = [panels.change(name, "model", "Its change from the base") for name in ends]
        return panels.laid_out([*map(panels.model, ends), *changes])

    labels = {
        "model": "Base",
        **{
            end: look.model_title(end, result.settings).partition(",")[0] for end in ("low", "high")
        },
    }
    return outcome, {
        "Extremes, all cells free": lambda: extremes(""),
        "Extremes, other cells fixed": lambda: extremes("_fixed"),
        "Fit": lambda: misfits_by_site(result, labels),
    }
