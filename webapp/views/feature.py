"""The result of a feature test: the verdict, and the models that bear it out."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.appraisal.evidence.objections import VERDICTS
from engine.method import Result
from engine.output.look import red_means
from webapp.layout import column, stack
from webapp.markup import text
from webapp.views import Tabs
from webapp.views.evidence import objections_view, weighing
from webapp.views.panels import Panels, misfits_by_site
from webapp.visit import Visit

NAMES = {
    "model": "Base",
    "optimum": "Best of all",
    "refitted": "Best without it",
    "refitted_body": "Best without the whole body",
    "trial": "Trial",
    "projected": "Projected",
}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary, whole = result.summary, result.summary.get("body")
    leading = whole or summary
    title = VERDICTS[leading["verdict"]]
    title = f"The whole body is {title}" if whole else title.capitalize()
    parts = [text("verdict", leading["verdict"], title, result.sentence)]
    if "evidence" in summary:
        parts.append(text("hint", weighing(summary | leading)))
    outcome = stack(*parts)
    outcome.margin = (0, 0, 12, 0)
    return outcome, {
        "Models": lambda: _models(result),
        "Data that object": lambda: _fit(result),
        "Misfits": lambda: text("table", ["Model", "RMS", "What it is"], _misfits(result)),
    }


def _misfits(result: Result) -> list[tuple[str, str, str]]:
    summary, rms = result.summary, result.summary["rms"]
    done = "made isotropic" if result.settings.get("trial") == "isotropic" else "replaced"
    meanings = {
        "model": "The model under test.",
        "optimum": "The model of least misfit plus structure, with every cell free.",
        "refitted": f"The region {done}, and the rest free to make up for it. This decides the "
        "verdict.",
        "refitted_body": "The same, for the whole of the body that the region cuts.",
        "trial": f"The region's {summary['cells']:,} cells {done} in the base model, and nothing "
        "else changed. This alone overstates the need for a feature.",
        "projected": "The trial with what the data see put back, by Muñoz & Rath's linear "
        f"projection. That restores {summary['restored']:.0%} of the feature, so its fit is no "
        "evidence against it.",
    }
    return [
        (label, f"{rms.get(name, result.rms):.3f}", meanings[name])
        for name, label in NAMES.items()
        if name in result.predictions
    ]


def _models(result: Result) -> Viewable:
    whole, red = result.summary.get("body"), red_means(result.model)
    panels = Panels(result, result.settings["region"], *([whole["outline"]] if whole else []))
    since = "optimum" if "optimum" in result.models else "trial"
    first = [name for name in ("refitted_body", "refitted", "optimum") if name in result.models]
    return panels.laid_out(
        [
            *map(panels.model, ["model", *first]),
            panels.change("refitted", since, f"What the refit changed: red is {red}"),
            panels.model("trial"),
            panels.model("projected"),
            panels.change("projected", "trial", "What the projection put back"),
        ]
    )


def _fit(result: Result) -> Viewable:
    leading = result.summary.get("body") or result.summary
    hint = "Where the best model without the feature fits worse, the data object to its removal."
    lists = [objections_view(leading["objections"])] if "objections" in leading else []
    return column(text("hint", hint), *lists, misfits_by_site(result, labels(result)))


def labels(result: Result) -> dict[str, str]:
    """Name the models whose misfits are compared."""
    since = "optimum" if "optimum" in result.models else "trial"
    return {name: NAMES[name] for name in ("model", since, "refitted", "refitted_body")}
