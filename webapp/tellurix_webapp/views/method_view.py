"""How the Run page shows one method's runs."""

from collections.abc import Callable
from dataclasses import dataclass

from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import ANSWER, Result
from tellurix_engine.plotting import plot_style
from tellurix_webapp.markup import text
from tellurix_webapp.views import Tabs
from tellurix_webapp.visit import Visit, link

Links = list[tuple[str, str]]
"""Labels and addresses."""


def answer(kind: str, headline: str, aside: str = "") -> Viewable:
    """Return a result's one sentence, in the colour of a kind of verdict."""
    line = text("verdict", kind, headline, aside)
    line.margin = (0, 0, 8, 0)
    return line


def announced(visit: Visit, run: RunRecord) -> list[str]:
    """Return the answers that an appraisal has logged so far."""
    lines = (line.text for line in visit.catalogue.runs.log(run.id))
    return list(dict.fromkeys(t.removeprefix(ANSWER) for t in lines if t.startswith(ANSWER)))


def after_an_inversion(visit: Visit, run: RunRecord, *more: tuple[str, str]) -> Links:
    """Offer to appraise or to run again. The links in `more` are added if the run finished."""
    again = ("Run again with changes", link("invert", parent=run.id))
    if run.state != RunState.FINISHED:
        return [again]
    return [("Test a feature", link("appraise", run=run.id)), *more, again]


def after_layers(visit: Visit, run: RunRecord) -> Links:
    return [("Open on the Sounding page", link("sounding", parent=run.id))]


def after_an_appraisal(visit: Visit, run: RunRecord, aside: Json | None = None) -> Links:
    """Offer to ask more of the same model, with the region that was drawn on it."""
    edits, region = run.settings.get("edits"), run.settings.get("region")
    region = region or (edits[-1]["region"] if edits else None)
    settings = {"region": region} if plot_style.drawn(region) else {}
    another = visit.link("appraise", run=run.model_run_id, settings=settings, aside=aside or {})
    return [
        ("Ask another question", another),
        ("Run again with changes", link("appraise", parent=run.id)),
    ]


@dataclass(frozen=True)
class MethodView:
    method: str
    """The method's name, or `inversion` for every inversion that has no view of its own."""
    finished: Callable[[Visit, RunRecord, Result], tuple[Viewable, Tabs]]
    """Returns the `answer`, and the tabs that show it in full. The first has the main picture."""
    unfinished: Callable[[Visit, RunRecord], tuple[Viewable, Tabs] | None] = lambda *_: None
    """The same for what a cancelled or failed run has left, if anything."""
    so_far: Callable[[Visit, RunRecord], list[str]] = lambda *_: []
    """Says what a run that is still going has found. It is polled, so it must be cheap."""
    next_steps: Callable[[Visit, RunRecord], Links] = after_an_appraisal
    """The links that follow on from a run that has ended, the likeliest first."""
    has_own_model: bool = False
    """Whether its result is a model to compare with others, and not an appraisal of one."""
    is_for_airborne: bool = False
    """Whether the 3-D Invert page offers it for airborne data only, and then first."""
    unused_settings: tuple[str, ...] = ()
    """Settings that it has but cannot use, which the 3-D Invert page leaves out."""
