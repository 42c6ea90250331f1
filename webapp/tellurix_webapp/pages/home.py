"""Home: open a recent run, upload, or try the example."""

import asyncio
from collections.abc import Callable
from functools import partial

import panel as pn
from panel.viewable import Viewable

from tellurix_db.access.actors import Actor
from tellurix_db.access.rights import SCRATCH
from tellurix_db.access.visitors import Visitors
from tellurix_db.catalogue import Catalogue
from tellurix_db.examples.profile import Examples
from tellurix_db.examples.volumes import CUBE, DIKE, queue_volume_example
from tellurix_db.records import RunState
from tellurix_engine.appraisal.methods.overview import method as overview
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.examples import profile as example
from tellurix_engine.runs.registry import METHODS
from tellurix_webapp.access.quotas import Quotas
from tellurix_webapp.layout import button, card, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.upload import upload_card

EXAMPLE_PROJECT = "Examples"
_RECENT = 7
_POLL_MS = 2000


def page(visit: Visit) -> Viewable:
    if visit.quotas and visit.catalogue.actor:
        return _demo(visit.catalogue, visit.catalogue.actor, visit.quotas)
    problem, other_problem = text(), text()
    start = _starter(visit, "Invert the example", queue_example, problem, primary=True)
    volumes = [
        _starter(visit, label, partial(queue_volume_example, each, EXAMPLE_PROJECT), other_problem)
        for label, each in (("Invert the dike", DIKE), ("Invert the cube", CUBE))
    ]
    recent = visit.catalogue.runs.search(limit=_RECENT).runs
    return stack(
        text("welcome"),
        row(upload_card(), card(text("tour"), start, problem, level=True)),
        card(row(text("volume_tour"), *volumes), other_problem),
        row(*(card(text(f"{name}.invitation"), level=True) for name in ("models", "design"))),
        card(text("runs", recent, "Runs will be listed here."), title="Recent runs"),
    )


def _starter(
    visit: Visit,
    label: str,
    queue: Callable[[Catalogue], int],
    problem: pn.pane.HTML,
    primary: bool = False,
) -> pn.widgets.Button:
    """Return a button that queues an example, and opens its run."""
    start = button(label, primary, margin=(8, 0, 4, 0))

    async def try_example(_: object) -> None:
        if start.loading or visit.is_leaving:
            return
        start.loading = True
        with reporting(problem):
            visit.go("run", id=await asyncio.to_thread(queue, visit.catalogue))
        start.loading = False

    start.on_click(try_example)
    return start


def _demo(catalogue: Catalogue, visitor: Actor, quotas: Quotas) -> Viewable:
    examples = text()

    def list_examples() -> bool:
        runs, swept = Examples(catalogue).runs().values(), Examples(catalogue).sweep()
        done = [(run, METHODS[run.method]) for run in runs if run.state == RunState.FINISHED]
        done.sort(key=lambda pair: pair[1] is not overview.METHOD)  # Where a newcomer should start.
        is_waiting = len(done) < max(len(runs), 2)
        is_swept = bool(swept) and all(run.state.is_over for run in swept)
        sweep_id = swept[0].sweep_id if is_swept else None
        examples.object = html("people.examples", done, sweep_id, is_waiting)
        return is_waiting or not is_swept

    def poll() -> None:
        is_waiting = False
        with reporting(text()):
            is_waiting = list_examples()
        if not is_waiting:
            polling.stop()

    if list_examples():
        polling = pn.state.add_periodic_callback(poll, _POLL_MS)
    own = catalogue.runs.search(project=f"{visitor.name}/{SCRATCH}", limit=_RECENT).runs
    limits = text("people.quotas", quotas, Visitors(catalogue.database).expiry(visitor))
    beside = stack(upload_card(), card(limits)).clone(width=420, sizing_mode=None)
    return stack(
        text("welcome"),
        card(text("runs", own), title="Your runs", visible=bool(own)),
        row(card(examples), beside),
    )


def queue_example(catalogue: Catalogue) -> int:
    """Queue an inversion of the example, first adding its survey if that is not there."""
    project = catalogue.projects.get_or_create(EXAMPLE_PROJECT).name
    ours = {survey.name: survey for survey in catalogue.surveys.list(project)}
    survey = ours.get(example.NAME) or catalogue.surveys.add(
        example.NAME, example.example_files(), project
    )
    if frozen := catalogue.datasets.list(survey.id):
        dataset = frozen[-1]
    else:
        floors = FitSettings()
        dataset = catalogue.datasets.freeze(
            survey.id, "Two conductors", ProfileSettings(), floors.error_floor, floors.tipper_floor
        )
    return catalogue.runs.submit(dataset.id, "occam", {}).id
