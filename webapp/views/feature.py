"""The result of a feature test: the verdict, and the models that bear it out."""

from collections.abc import Callable

import numpy as np
from panel.viewable import Viewable

from db.records import RunRecord
from engine.conventions import FloatArray
from engine.data.misfit import misfit_by_mode
from engine.method import Result
from engine.output import look
from webapp.layout import card, column, row, stack
from webapp.markup import text
from webapp.plots.misfit import misfit_by_site
from webapp.plots.section import Scale, Section, Zoom, change_scale, resistivity_scale
from webapp.plots.style import shown_holoviews
from webapp.visit import Visit

_TITLES = {
    "not_required": "Not required",
    "replaceable": "Replaceable",
    "required": "Required",
}
_NAMES = {"model": "Base", "trial": "Trial", "projected": "Projected", "refitted": "Refitted"}
_HEIGHT = 270


def view(
    visit: Visit, run: RunRecord, result: Result
) -> tuple[Viewable, dict[str, Callable[[], Viewable]]]:
    summary = result.summary
    outcome = stack(
        text("verdict", summary["verdict"], _TITLES[summary["verdict"]], result.sentence),
        card(text("evidence", _evidence(result), summary["rms_limit"]), margin=(0, 0, 12, 0)),
    )
    return outcome, {"Models": lambda: _models(result), "Fit": lambda: _fit(result)}


def _evidence(result: Result) -> list[tuple[str, float, str]]:
    summary, settings = result.summary, result.settings
    rms = summary["rms"]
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
            f"The region's {summary['cells']:,} cells replaced, and nothing else changed. This "
            "alone overstates the need for a feature.",
        ),
        (
            "Projected",
            rms["projected"],
            "The trial with what the data see put back, by Muñoz & Rath's linear projection. "
            f"That restores {summary['restored']:.0%} of the feature.",
        ),
        (
            "Refitted",
            rms["refitted"],
            "The region held and the rest free to make up for it. The largest change is "
            f"{summary['largest_change']:.2f} decades. This decides the verdict.",
        ),
    ]


def _models(result: Result) -> Viewable:
    region, models = result.settings["region"], result.models
    zoom = Zoom(look.window(result.model, result.observed, region))
    colours = resistivity_scale(*look.colour_range([look.in_view(result.model, zoom.window)]))

    def drawn(values: FloatArray, scale: Scale, title: str) -> Viewable:
        section = Section(result.observed, zoom, scale, _HEIGHT, title)
        section.show(result.model.mesh, values)
        section.outline(region)
        return section.view

    def model(name: str) -> Viewable:
        return drawn(models[name].resistivity_ohm_m, colours, look.MODEL_TITLES[name])

    def change(name: str, since: str, title: str) -> Viewable:
        decades = np.log10(models[name].resistivity_ohm_m / models[since].resistivity_ohm_m)
        reach = max(float(np.nanmax(np.abs(decades))), result.settings["small_change"])
        return drawn(decades, change_scale(reach), title)

    return column(
        row(model("model"), model("refitted")),
        row(
            model("trial"),
            change("refitted", "trial", "What the refit changed: red is more conductive"),
        ),
        row(model("projected"), change("projected", "trial", "What the projection put back")),
    )


def _fit(result: Result) -> Viewable:
    observed = result.observed
    misfits = {
        label: misfit_by_mode(observed, result.predicted(name)) for name, label in _NAMES.items()
    }
    plots = [
        misfit_by_site(
            observed, {label: m[mode].by_site for label, m in misfits.items()}, 300
        ).opts(title=mode)
        for mode in misfits["Base"]
    ]
    return column(
        text(
            "hint", "The sites where the trial rises above the base are those that see the feature."
        ),
        *(row(*map(shown_holoviews, plots[at : at + 2])) for at in range(0, len(plots), 2)),
    )
