"""Editing a model on its picture: draw a region, say what to do with it, undo."""

import re
from collections.abc import Callable
from itertools import chain

import numpy as np
import panel as pn

from tellurix_engine.appraisal.edits import (
    EDITS_HELP,
    MAX_EDITS,
    CutOff,
    Edit,
    Move,
    Paint,
    Stretch,
    apply_edits,
)
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs
from tellurix_engine.earth.regions import Region
from tellurix_engine.errors import InputError
from tellurix_engine.prose import KILOMETRES, Unit, count, plain
from tellurix_engine.settings import Settings, setting
from tellurix_webapp.forms.anisotropy import TensorFields
from tellurix_webapp.layout import FIELD, button, column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.sections.section import Section
from tellurix_webapp.views.viewers.base import Picture
from tellurix_webapp.views.viewers.section import SectionPicture
from tellurix_webapp.visit import reporting
from tellurix_webapp.widgets.bodies import Bodies
from tellurix_webapp.wording import lengths_in

_TOOLS = {"Paint": "paint", "Move": "move", "Stretch": "stretch", "Cut off": "cut"}
_MOVES = {2: ("Along by", "Down by"), 3: ("x by", "y by", "Down by")}
_SIZES = {2: ("Width", "Height"), 3: ("Along x", "Along y", "Height")}
_NOT_YET = "This change is not in the model until you press Apply. Undo discards it."


class _Edits(Settings):
    edits: list[Edit] = setting([], "Edits", EDITS_HELP, max_length=MAX_EDITS)


class ModelEditor:
    """Shows `inputs.parameters` with the edits made so far, and offers the next one."""

    def __init__(
        self,
        picture: Picture | Section,
        inputs: Inputs,
        edits: object,
        on_change: Callable[[], None],
        region: Region | None = None,
        also_on: Section | None = None,
        with_tensors: Callable[[list[Json]], Inputs] | None = None,
        ohm_m: float | None = None,
    ) -> None:
        """`edits` is the setting as JSON, unchecked. `region` is drawn to begin with.

        `with_tensors` returns the inputs for edits that involve anisotropy, if those are allowed.
        `ohm_m` is the resistivity that is offered first.
        """
        self._inputs, self._on_change, self._with_tensors = inputs, on_change, with_tensors
        self._pictures = [
            SectionPicture(each, None) if isinstance(each, Section) else each
            for each in filter(None, (picture, also_on))
        ]
        main = self._pictures[0]
        self._edits = _Edits.parse({"edits": edits or []}).edits
        self._drawer = main.drawer(None, self._drawn)
        self._offer_bodies(region)
        self._is_touched = False
        self._tool = pn.widgets.RadioButtonGroup(options=_TOOLS, value="paint", **FIELD)
        self._tool.param.watch(lambda _: self._show_fields(), "value")

        def number(label: str, value: float | None, **more: object) -> NumberField:
            return NumberField(label=label, value=value, **FIELD, **more)

        down = self._depth_unit = main.depth_unit
        self._units = [down] * 3 if "x" in main.axes else [KILOMETRES, down]
        """Of each number of a move."""
        moves, sizes = _MOVES[len(self._units)], _SIZES[len(self._units)]
        self._fields = {
            "paint": [],
            "move": [
                number(f"{words} ({unit.name})", 0.0)
                for words, unit in zip(moves, self._units, strict=True)
            ],
            "stretch": [number(f"{words} ×", 1.0) for words in sizes],
            "cut": [number(f"Below a depth of ({down.name})", None)],
        }
        for tool in ("move", "stretch"):
            self._fields[tool][-2].visible = "y" in main.axes
        self._resistivity = number("Resistivity (Ωm)", ohm_m, placeholder="its surroundings")
        self._tensor = TensorFields(self._show_fields, self._touched)
        for field in (self._resistivity, *chain(*self._fields.values())):
            field.param.watch(lambda _: self._touched(), "value")
        self._tensor.view.visible = with_tensors is not None
        self._numbers, self._problem, self._list = row(), text(), text()
        make, self._undo = (button(name, sizing_mode="stretch_width") for name in ("Apply", "Undo"))
        make.on_click(lambda _: self._add())
        self._undo.on_click(lambda _: self._take_back())
        self.view = column(
            self._drawer.view,
            self._tool,
            self._numbers,
            self._resistivity,
            self._tensor.view,
            row(make, self._undo, margin=(4, 0)),
            self._problem,
            self._list,
        )
        self._undo.disabled = not self._edits
        self._show(self._edits)

    @property
    def in_words(self) -> str:
        return self._described(self._edits)

    def values(self) -> list[Json]:
        """Return the edits as their setting holds them."""
        return [edit.model_dump(mode="json") for edit in self._edits]

    @property
    def region(self) -> Region | None:
        """The region that is drawn."""
        return self._drawer.region

    def require_applied(self) -> None:
        """Refuse to go on while the fields hold a change that is not among the edits."""
        if self._is_pending:
            raise InputError(
                "What you drew or typed last is not in the model. Press Apply, or Undo to "
                "discard it."
            )

    @property
    def _is_pending(self) -> bool:
        return self._is_touched and not self._drawer.is_blank

    def start_from(self, inputs: Inputs) -> None:
        """Make the same edits to another model."""
        self._inputs = inputs
        self._offer_bodies(self._drawer.outlined)
        self._show(self._edits)

    def _offer_bodies(self, first: Region | None) -> None:
        inputs = self._inputs
        assert inputs.survey
        model = inputs.problem.model(inputs.parameters)
        self._drawer.pick_among(Bodies(model, inputs.survey.data), first)

    def _drawn(self) -> None:
        self._touched()
        self._on_change()

    def _touched(self) -> None:
        """Note an unapplied change. The reminder is left to the page until there is an edit."""
        self._is_touched = True
        self._undo.disabled = not (self._edits or self._is_pending)
        reminders = [_NOT_YET] if self._edits and self._is_pending else []
        self._problem.object = html("notices", reminders, "warning")

    def _take_back(self) -> None:
        """Discard the change that is not applied, or else the last edit."""
        with reporting(self._problem):
            is_pending = self._is_pending
            if is_pending:
                self._drawer.clear()
            self._set(self._edits if is_pending else self._edits[:-1])

    def _described(self, edits: list[Edit]) -> str:
        return "; ".join(described(edit, self._depth_unit) for edit in edits)

    def _show_fields(self) -> None:
        self._numbers.objects = self._fields[self._tool.value]
        painting = self._tool.value == "paint"
        self._resistivity.label = "Resistivity (Ωm)" if painting else "Fill its place with (Ωm)"
        self._tensor.view.visible = painting and self._with_tensors is not None
        self._resistivity.visible = not (painting and self._tensor.is_ticked)

    def _add(self) -> None:
        with reporting(self._problem), lengths_in(self._depth_unit):
            self._drawer.require_whole()
            op = self._tool.value
            numbers = [field.value for field in self._fields[op]]
            if self._drawer.outlined is None or None in numbers:
                raise InputError("Draw a region on the model, and fill in the numbers above.")
            edit: Json = {
                "op": op,
                "region": self._drawer.outlined,
                "resistivity": self._resistivity.value,
            }
            if op == "paint" and self._tensor.is_ticked:
                edit |= {"resistivity": None, "tensor": self._tensor.value()}
            elif op == "cut":
                edit["depth"] = self._depth_unit.metres * numbers[0]
            elif op == "move":
                edit["by"] = [u.metres * by for u, by in zip(self._units, numbers, strict=True)]
            elif numbers:
                edit["by"] = numbers
            self._set(self._with(edit))

    def _with(self, edit: Json) -> list[Edit]:
        """Return the edits and one more. A refusal names the field, since none holds the list."""
        try:
            return _Edits.parse({"edits": [*self.values(), edit]}).edits
        except InputError as error:
            label = self._resistivity.label.partition(" (")[0]
            said = str(error).replace(
                "Setting edits cannot have resistivity", f"“{label}” cannot be"
            )
            raise InputError(
                re.sub(r"^Setting edits cannot be .*: ", "This edit cannot be made: ", said)
            ) from None

    def _set(self, edits: list[Edit]) -> None:
        self._show(edits)
        self._edits, self._is_touched = edits, False
        self._undo.disabled = not edits
        self._on_change()

    def _show(self, edits: list[Edit]) -> None:
        inputs = self._inputs
        is_painted = any(isinstance(edit, Paint) and edit.tensor for edit in edits)
        has_tensors = is_painted or inputs.problem.model(inputs.parameters).is_anisotropic
        if self._with_tensors and edits and has_tensors:
            inputs = self._with_tensors([edit.model_dump(mode="json") for edit in edits])
        geometry = inputs.problem.geometry
        edited, touched = apply_edits(edits, inputs.parameters, geometry)
        model = inputs.problem.model(edited)
        for picture in self._pictures:
            picture.show_model(model, holding=np.exp(edited[touched & ~geometry.is_angle]))
        words = f"{count(len(edits), 'edit')}: {self._described(edits)}."
        self._list.object = html("hint", words) if edits else ""


def described(edit: Edit, down: Unit) -> str:
    if isinstance(edit, Move):
        along = f"{plain(edit.by[0] / 1e3)} km along"
        if len(edit.by) == 3:
            along = f"{down.words(edit.by[0])} along x, {down.words(edit.by[1])} along y"
        return f"moved {along} and {down.words(edit.by[-1])} down"
    if isinstance(edit, Stretch):
        return f"stretched {' × '.join(map(plain, edit.by))}"
    if isinstance(edit, CutOff):
        return f"cut off below {down.words(edit.depth)}"
    if edit.tensor:
        ohm_m, angles = (" / ".join(map(plain, v)) for v in (edit.tensor[:3], edit.tensor[3:]))
        return f"painted {ohm_m} Ωm at {angles}°"
    return f"painted {plain(edit.resistivity)} Ωm" if edit.resistivity else "painted out"
