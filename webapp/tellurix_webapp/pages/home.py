"""Home: upload, try an example, or open recent work."""

import asyncio
from base64 import b64encode
from functools import cache

import panel as pn
from panel.viewable import Viewable

from tellurix_db.examples.starters import CUBE, DIKE, LINE, Example
from tellurix_engine.examples.profile import SITE_Y_M, example_model
from tellurix_engine.plotting.plot_style import Window
from tellurix_engine.plotting.thumbnails import section_thumbnail
from tellurix_webapp.layout import Fold, button, card, row, stack
from tellurix_webapp.markup import text
from tellurix_webapp.pages import demo
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.upload import upload_card

_RECENT = 12
_IN_3D = {"Invert the dike": DIKE, "Invert the cube": CUBE}


def page(visit: Visit) -> Viewable:
    if visit.quotas and visit.catalogue.actor:
        return demo.view(visit.catalogue, visit.catalogue.actor, visit.quotas)
    problem = text()
    volumes = [_starter(visit, label, each, problem) for label, each in _IN_3D.items()]
    trying = card(
        text("home.example", _true_earth()),
        _starter(visit, "Invert the example", LINE, problem),
        Fold("Examples in 3-D", text("home.volumes"), row(*volumes)).view,
        problem,
        level=True,
        width=400,
        sizing_mode=None,
    )
    recent = visit.catalogue.runs.search(limit=_RECENT, fold_sweeps=True)
    return stack(
        text("home.welcome"),
        row(upload_card(text("home.elsewhere")), trying),
        text("runs.cards", recent, "Recent runs"),
    )


@cache
def _true_earth() -> str:
    view = Window(SITE_Y_M[0] - 2e3, SITE_Y_M[-1] + 2e3, 0.0, 14e3)
    return b64encode(section_thumbnail(example_model(), view, SITE_Y_M)).decode()


def _starter(visit: Visit, label: str, example: Example, problem: pn.pane.HTML) -> Viewable:
    """Return a button that queues an example, and opens its run."""
    start = button(label, margin=(6, 0, 2, 0), sizing_mode="stretch_width")

    async def try_example(_: object) -> None:
        if start.loading or visit.is_leaving:
            return
        start.loading = True
        with reporting(problem):
            visit.go("run", id=await asyncio.to_thread(example.queue, visit.catalogue))
        start.loading = False

    start.on_click(try_example)
    return start
