"""The whole fit of a 2-D inversion, in the pictures that its folder and its report have."""

import base64
from functools import partial

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.png import pngs
from tellurix_engine.plotting.sheets.fit import caption, draw_sheet, sheets_of
from tellurix_webapp.background import Latest
from tellurix_webapp.layout import column
from tellurix_webapp.markup import html, text
from tellurix_webapp.views import Tabs
from tellurix_webapp.visit import link

_TITLES = {"pseudosections": "Pseudosections", "curves": "All curves"}
_DPI = 200
"""Sharp on a high-density screen."""


def sheet_tabs(run: RunRecord, result: Result) -> Tabs:
    return {_TITLES[name]: partial(_sheet_view, run, result, name) for name in sheets_of(result)}


def _sheet_view(run: RunRecord, result: Result, name: str) -> Viewable:
    pane = text("hint", "Drawing…")

    def draw() -> str:
        ((_, png),) = pngs(lambda: {name: draw_sheet(result, name)}, _DPI)
        return base64.b64encode(png).decode()

    def show(png: str) -> None:
        figure = link("figure", run=run.id, name=name)
        pane.object = html("figures.sheet", png, _TITLES[name], caption(result, name), figure)

    problem = text()
    Latest(problem, lambda: setattr(pane, "object", "")).start(lambda _: draw(), show)
    return column(problem, pane)
