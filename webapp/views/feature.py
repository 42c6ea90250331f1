"""The result of a feature test: the verdict, and the models that bear it out."""

from panel.viewable import Viewable

from db.records import RunRecord
from engine.method import Result
from engine.output.look import drawn, red_means
from webapp.layout import card, column, stack
from webapp.markup import text
from webapp.views import Tabs
from webapp.views.panels import Panels, misfits_by_site
from webapp.visit import Visit

_TITLES = {
    "not_required": "Not required",
    "replaceable": "Replaceable",
    "required": "Required",
}
NAMES = {"model": "Base", "trial": "Trial", "projected": "Projected", "refitted": "Refitted"}


def view(visit: Visit, run: RunRecord, result: Result) -> tuple[Viewable, Tabs]:
    summary = result.summary
    outcome = stack(
        text("verdict", summary["verdict"], _TITLES[summary["verdict"]], result.sentence),
        card(text("evidence", _evidence(result), summary["rms_limit"]), margin=(0, 0, 12, 0)),
    )
    return outcome, {"Models": lambda: _models(result), "Fit": lambda: _fit(result)}


def _evidence(result: Result) -> list[tuple[str, float, str]]:
    summary, settings = result.summary, result.settings
    rms = summary["rms"]
    is_tied = settings.get("trial") == "isotropic"
    has_come_back = summary["restored"] > 0.5 and rms["projected"] <= summary["rms_limit"]
    done = "made isotropic" if is_tied else "replaced"
    refit = "The region held and the rest free to make up for it."
    if is_tied:
        refit = "Those cells kept isotropic, with their resistivities free to change."
    if drawn(settings["region"]):
        where = " elsewhere" * is_tied
        refit += f" The largest change{where} is {summary['largest_change']:.2f} decades."
    return [
        (
            "Base",
            rms["base"],
            f"The model under test. The limit is {settings['tolerance']:g} times the larger of "
            "its RMS and 1.",
        ),
        (
            "Trial",
            rms["trial"],
            f"The region's {summary['cells']:,} cells {done}, and nothing else changed. This "
            "alone overstates the need for a feature.",
        ),
        (
            "Projected",
            rms["projected"],
            "The trial with what the data see put back, by Muñoz & Rath's linear projection. "
            f"That restores {summary['restored']:.0%} of the feature."
            + " So its fit is no evidence against the feature."
            * has_come_back,
        ),
        (
            "Refitted",
            rms["refitted"],
            f"{refit} This decides the verdict.",
        ),
    ]


def _models(result: Result) -> Viewable:
    panels = Panels(result, result.settings["region"])
    red = red_means(result.model)
    return panels.laid_out(
        [
            panels.model("model"),
            panels.model("refitted"),
            panels.model("trial"),
            panels.change("refitted", "trial", f"What the refit changed: red is {red}"),
            panels.model("projected"),
            panels.change("projected", "trial", "What the projection put back"),
        ]
    )


def _fit(result: Result) -> Viewable:
    hint = "The sites where the trial rises above the base are those that see the feature."
    if result.model.is_layered:
        hint = "The data that the trial misses are those that see the feature."
    return column(text("hint", hint), misfits_by_site(result, NAMES))
