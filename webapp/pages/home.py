"""Home: open a recent run, upload, or try the example."""

import asyncio

from panel.viewable import Viewable

from db.catalogue import Catalogue
from engine import example
from engine.data.profile import ProfileSettings
from engine.method import FitSettings
from webapp.layout import button, card, row, stack
from webapp.markup import text
from webapp.upload import upload_card
from webapp.visit import Visit, reporting

EXAMPLE_PROJECT = "Examples"
_RECENT = 7


def page(visit: Visit) -> Viewable:
    problem = text()
    start = button("Invert the example", primary=True, margin=(8, 0, 4, 0))

    async def try_example(_: object) -> None:
        if start.loading or visit.is_leaving:
            return
        start.loading = True
        with reporting(problem):
            visit.go("run", id=await asyncio.to_thread(queue_example, visit.catalogue))
        start.loading = False

    start.on_click(try_example)
    recent = visit.catalogue.runs.search(limit=_RECENT).runs
    return stack(
        text("welcome"),
        row(upload_card(), card(text("tour"), start, problem, level=True)),
        row(*(card(text(f"{name}.invitation"), level=True) for name in ("models", "design"))),
        card(text("runs", recent, "Runs will be listed here."), title="Recent runs"),
    )


def queue_example(catalogue: Catalogue) -> int:
    """Queue an inversion of the example, first adding its survey if that is not there."""
    ours = {survey.name: survey for survey in catalogue.surveys.list(EXAMPLE_PROJECT)}
    survey = ours.get(example.NAME) or catalogue.surveys.add(
        example.NAME, example.example_files(), EXAMPLE_PROJECT
    )
    if frozen := catalogue.datasets.list(survey.id):
        dataset = frozen[-1]
    else:
        floors = FitSettings()
        dataset = catalogue.datasets.freeze(
            survey.id, "Two conductors", ProfileSettings(), floors.error_floor, floors.tipper_floor
        )
    return catalogue.runs.submit(dataset.id, "occam", {}).id
