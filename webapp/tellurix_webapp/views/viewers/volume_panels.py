"""Several fields of a volume, each as three slices, under one cursor."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content.volumes import X, Y, Z
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import WRAPPING, at_once, called, column, row, share
from tellurix_webapp.markup import html, text
from tellurix_webapp.plots.sections.section import Zoom
from tellurix_webapp.plots.sections.sizes import BAR_PX, MARGIN_PX
from tellurix_webapp.plots.volumes.slices import Slices
from tellurix_webapp.views.viewers.base import ROOM, Fields, Index, Layout, Panels, scale_of

if TYPE_CHECKING:
    from tellurix_webapp.views.viewers.volume import VolumeViewer

LIST: Json = {"width": 340, "sizing_mode": None, "margin": 0}
_ROW_PX, _LIST_PX, _SLIDERS_PX = 250, 36, 44
_LEAST_BLOCK_PX = 540
"""Large fields that would be narrower than this go one under another."""


class VolumePanels(Panels):
    """A list above each set of slices turns it to any field."""

    def __init__(self, viewer: "VolumeViewer", fields: Fields, layout: Layout) -> None:
        self._cursor, self._fields, self.zoom = viewer.cursor(), dict(fields), Zoom(viewer.window)
        self._shares_bar = layout.is_large
        self._rows: list[tuple[pn.widgets.Select, pn.pane.HTML, Slices]] = []
        if layout.around:
            self._cursor.open_around(viewer.box_of(layout.around), ROOM)
        height = layout.height - _SLIDERS_PX - (_LIST_PX if len(fields) > 1 else 0)
        heights = (height, height // 2) if layout.is_large else (_ROW_PX,)
        titles, parts = {name: field.title for name, field in fields.items()}, []
        for number, name in enumerate(layout.rows, 1):
            slices, meaning = Slices(self._cursor, viewer.data, *heights), text()
            which = choice("", titles, name, **LIST, **called(f"Shown in row {number}"))
            which.param.watch(lambda _: self.update({}), "value")
            meaning.align = "center"
            self._rows.append((which, meaning, slices))
            above = row(which, meaning, margin=(4, 0, 0, 0), visible=len(fields) > 1)
            if layout.is_large:
                parts.append(_block(above, slices, has_bar=number == len(layout.rows)))
            else:
                parts += [above, row(*slices.panes.values())]
        if layout.is_large:
            parts = [row(*parts, styles=WRAPPING)]
        self.view = column(self._cursor.view, *parts)
        self.outline(*viewer.regions, labels=viewer.labels)
        self.update({})

    def update(self, fields: Fields) -> None:
        self._fields |= fields
        last = self._fields[self._rows[-1][0].value]
        with at_once():
            for which, meaning, slices in self._rows:
                if (field := self._fields[which.value]) is not slices.field:
                    slices.show(field)
                    meaning.object = html("hint", field.meaning)
                if self._shares_bar and slices is not self._rows[-1][2]:
                    slices.bar.visible = scale_of(field) != scale_of(last)

    def outline(self, *regions: Region, labels: Sequence[str] = ()) -> None:
        for _, _, slices in self._rows:
            slices.outline(*regions, labels=labels)

    def add(self, part: Viewable) -> None:
        self.view.append(column(part, max_width=640))

    def draw_surface(self, depths_m: FloatArray) -> None:
        for _, _, slices in self._rows:
            slices.draw_surface(depths_m)

    def pick_cell(self, show: Callable[[Index], None]) -> list[Viewable]:
        self._cursor.view.param.watch(lambda _: show(self._cursor.cell[::-1]), "cell")
        show(self._cursor.cell[::-1])
        return []


def _block(above: Viewable, slices: Slices, has_bar: bool) -> Viewable:
    """Put a map beside its two sections. With a colour bar or without, the frames are as wide."""
    margin = BAR_PX if has_bar else MARGIN_PX
    slices.plots[X].min_border_right = slices.plots[Y].min_border_right = margin
    on_map = column(slices.panes[Z], styles=share(1, 0))
    sections = column(slices.panes[X], slices.panes[Y], styles=share(1, margin))
    return column(
        above, row(on_map, sections, styles={}), styles=share(1, _LEAST_BLOCK_PX + margin)
    )
