"""Arrangements of a volume's pictures: one field with its solid, or several under one cursor."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import panel as pn

from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.model import Model
from tellurix_engine.earth.regions import Region
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_engine.plotting.content.volumes import RESISTIVITY, Field, X, Y, Z
from tellurix_engine.prose import count
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import at_once, called, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.volumes.slices import Cursor, Slices
from tellurix_webapp.plots.volumes.solid import Solid

_HINT = "Click a picture to move the cuts. Drag the solid to turn it."


def _number(label: str, width: int = 128) -> NumberField:
    return NumberField(label=label, value=None, placeholder="automatic", width=width, margin=0)


class Explorer:
    """A depth slice, two sections, and the cells beyond a cut-off as a solid."""

    def __init__(
        self, model: Model, data: DataTable, region: Region | None = None, height: int = 290
    ) -> None:
        self.cursor = Cursor(model, volume_content.focus(model, region))
        self.slices, self._solid = Slices(self.cursor, data, height), Solid(model, data, height)
        self.slices.plots[X].height = self.slices.plots[Y].height = round(0.8 * height)
        self.slices.outline(region)
        self._field: Field | None = None
        sides = {"automatic": "", "below": "below", "above": "above"}
        self._side = pn.widgets.Select(label="Solid: cells", options=sides, width=112, margin=0)
        self._cut, self._low, self._high = map(_number, ("Cut-off", "Colours from", "Colours to"))
        for widget in (self._side, self._cut, self._low, self._high):
            widget.param.watch(lambda _: self._draw(), "value")
        hint, panes = text("hint", _HINT), self.slices.panes
        hint.align = "end"
        self.view = column(
            self.cursor.view,
            row(panes[Z], self._solid),
            row(panes[X], panes[Y]),
            row(self._side, self._cut, self._low, self._high, hint),
        )

    def show(self, field: Field) -> None:
        """What was typed holds for as long as the fields are in one unit."""
        is_other = self._field is not None and field.label != self._field.label
        self._field = None
        for widget in (self._cut, self._low, self._high) * is_other:
            widget.value = None
        self._field = field
        self._draw()

    def outline(self, region: Region | None) -> None:
        self.slices.outline(region)
        self._draw_solid()

    def _draw(self) -> None:
        if self._field is not None:
            with at_once():
                self.slices.show(self._field.between(self._low.value, self._high.value))
                self._draw_solid()

    def _draw_solid(self) -> None:
        if (field := self.slices.field) is None:
            return
        side = {"below": True, "above": False}.get(self._side.value)
        cut, is_below = volume_content.usual_cut(field, side)
        cut = cut if self._cut.value is None or math.isnan(self._cut.value) else self._cut.value
        chosen = field.values < cut if is_below else field.values > cut
        level = f"{cut:g}{' Ωm' * (field.label == RESISTIVITY)}"
        cells = count(int(np.count_nonzero(chosen)), "cell")
        caption = f"{cells} {'below' if is_below else 'above'} {level}"
        self._solid.show(field, chosen, caption, self.slices.box_m)


class Stack:
    """A row of slices for each of several fields. Any row can be turned to any field."""

    def __init__(
        self,
        model: Model,
        data: DataTable,
        fields: Mapping[str, Field],
        first: Sequence[str],
        region: Region | None = None,
    ) -> None:
        """`first` names the field that each row starts with."""
        self.cursor, self._fields = Cursor(model, volume_content.focus(model, region)), dict(fields)
        self._rows: list[tuple[pn.widgets.Select, pn.pane.HTML, Slices]] = []
        parts = []
        for name in first:
            slices, meaning = Slices(self.cursor, data, 240), text()
            slices.outline(region)
            which = choice("", self._titles(), name, width=340, sizing_mode=None, margin=0)
            which.param.update(**called(f"Shown in row {len(self._rows) + 1}"))
            which.param.watch(lambda _: self._draw(), "value")
            meaning.align = "center"
            self._rows.append((which, meaning, slices))
            parts += [row(which, meaning, margin=(6, 0, 0, 0)), row(*slices.panes.values())]
        self._draw()
        self.view = column(self.cursor.view, *parts)

    def update(self, fields: Mapping[str, Field]) -> None:
        """Put new values under some of the names. The lists keep their words."""
        self._fields |= fields
        self._draw()

    def outline(self, region: Region | None) -> None:
        for _, _, slices in self._rows:
            slices.outline(region)

    def _titles(self) -> dict[str, str]:
        return {name: field.title for name, field in self._fields.items()}

    def _draw(self) -> None:
        with at_once():
            for which, meaning, slices in self._rows:
                if (field := self._fields[which.value]) is not slices.field:
                    slices.show(field)
                    meaning.object = html("hint", field.meaning)
