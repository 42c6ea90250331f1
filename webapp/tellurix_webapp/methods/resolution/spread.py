"""The point-spread function of whichever cell is picked."""

from dataclasses import replace

import numpy as np
from panel.viewable import Viewable

from tellurix_engine.appraisal.methods.resolution.measures import point_spread
from tellurix_engine.core.method import Result
from tellurix_engine.plotting.content.fields import Field
from tellurix_engine.plotting.plot_style import CHANGE_PALETTE
from tellurix_engine.prose import count, plain
from tellurix_webapp.layout import at_once, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.views.viewers.base import Index, Layout, Viewer, centre_of

_TITLE = "Where the inversion puts a change in that cell"


def spread_view(viewer: Viewer, result: Result) -> Viewable:
    mesh, about, is_free = result.model.mesh, text(), ~np.isnan(result.arrays["resolution"])
    blank = np.zeros(mesh.shape)
    field = Field(
        _TITLE, blank, "Share of the change", CHANGE_PALETTE[::-1], -1, 1, is_measure=True
    )
    fields = {
        "model": viewer.resistivity("Base model: click a cell", result.model),
        "spread": field,
    }
    panels = viewer.panels(fields, Layout(height=340, rows=["spread", "model"]))

    def show(cell: Index) -> None:
        spread = point_spread(result, cell)
        peak = float(np.abs(np.nan_to_num(spread)).max())
        where = f"the cell at {viewer.place_words(centre_of(mesh, cell))}"
        if not is_free[cell]:
            words = f"The inversion cannot change {where}: it is air, or locked."
        elif not peak:
            words = f"The data see nothing of {where}."
        else:
            strong = np.nonzero(np.abs(spread) >= peak / 2)[::-1]
            box = [e[[at.min(), at.max() + 1]] for e, at in zip(mesh.edges_m, strong, strict=True)]
            words = (
                f"Of a change in {where}, {plain(100 * spread[cell])}% comes back in that cell. "
                f"Its image reaches half its peak in {count(len(strong[0]), 'cell')}, at "
                f"{viewer.place_words(np.array(box))}."
            )
        with at_once():
            reach = peak or 1.0
            panels.update({"spread": replace(field, values=spread, low=-reach, high=reach)})
            about.object = html("hint", words)

    return column(row(*panels.pick_cell(show), about), panels.view)
