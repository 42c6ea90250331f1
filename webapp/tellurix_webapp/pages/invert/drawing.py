"""Drawing on the starting model: paint, locks, tears, a finer mesh and search rectangles."""

import json
from collections.abc import Callable

from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.regions import Region, corners
from tellurix_engine.errors import InputError
from tellurix_engine.io.syntax.text import decode
from tellurix_webapp.forms.anisotropy import TensorFields
from tellurix_webapp.forms.settings_form import SettingsForm, choice, written
from tellurix_webapp.forms.small_file import SmallFile
from tellurix_webapp.layout import FIELD, button, column, row
from tellurix_webapp.markup import text
from tellurix_webapp.patches.number_field import NumberField
from tellurix_webapp.plots.sections.quantity_choice import QuantityChoice
from tellurix_webapp.plots.sections.section import Section
from tellurix_webapp.visit import reporting

_USES = {
    "paint": "Paint the start",
    "paint_reference": "Paint the reference",
    "locked": "Lock it",
    "tears": "Tear the smoothing along it",
    "refine": "Refine the mesh there",
    "y_lines_m": "Put mesh lines on its sides",
    "rectangles": "Add search vectors there",
}
_MOST_BYTES = 1_000_000


class Drawing:
    """Tools that turn a drawn region into a setting, by adding it to a field of the form."""

    def __init__(
        self,
        section: Section,
        form: SettingsForm,
        first: str,
        on_discard: Callable[[], None],
    ) -> None:
        self._on_discard = on_discard
        self._form, self._problem = form, text()
        self._is_touched = False
        self._drawer = section.drawer(None, self._touched)
        self._before: list[dict[str, str]] = []
        uses = {name: words for name, words in _USES.items() if name in form.fields}
        self._use = choice("Then", uses, first if first in uses else "paint")
        self._ohm_m = NumberField(label="Resistivity (Ωm)", value=10.0, **FIELD)
        self._tensor = TensorFields(self._arrange, self._touched)
        for field in (self._use, self._ohm_m):
            field.param.watch(lambda _: self._touched(), "value")
        apply, self._undo = (
            button(name, sizing_mode="stretch_width") for name in ("Apply", "Undo")
        )
        apply.on_click(lambda _: self._guarded(self._apply))
        self._undo.on_click(lambda _: self._take_back())
        table = SmallFile(
            "File of topography",
            _MOST_BYTES,
            lambda _, content: self._guarded(lambda: self._topography(content)),
        )
        self._arrange()
        tools = column(
            text("label", "Draw what you know: drag, or type a box"),
            self._drawer.view,
            *(self._use, self._ohm_m, self._tensor.view),
            row(apply, self._undo, margin=(6, 0)),
            self._problem,
            width=280,
            sizing_mode=None,
        )
        relief = text("label", "Topography, from a table of distance and elevation in metres")
        self.view = row(tools, column(section.view, QuantityChoice(section).view, relief, table))

    def require_applied(self) -> None:
        """Refuse to go on while a drawing is not among the settings."""
        if self._is_pending:
            raise InputError(
                f"What you drew is not applied (“{_USES[self._use.value]}”). Press Apply beside "
                "the section, or Undo to discard it."
            )

    @property
    def pending(self) -> list[Region]:
        """The region that is drawn but not applied, if there is one."""
        return [self._drawer.region] if self._is_pending and self._drawer.region else []

    @property
    def _is_pending(self) -> bool:
        return self._is_touched and not self._drawer.is_blank

    def _touched(self) -> None:
        self._is_touched = True
        self._arrange()

    def _arrange(self) -> None:
        self._tensor.view.visible = is_painting = self._use.value.startswith("paint")
        self._ohm_m.visible = is_painting and not self._tensor.is_ticked
        self._undo.disabled = not (self._before or self._is_pending)

    def _guarded(self, work: Callable[[], None]) -> None:
        with reporting(self._problem):
            work()

    def _apply(self) -> None:
        self._drawer.require_whole()
        if self._drawer.region is None:
            raise InputError("First drag in the section, or type the four sides of a box.")
        use, region = self._use.value, json.loads(json.dumps(self._drawer.region))
        outline = corners(self._drawer.region)
        added = {use: [region]}
        if use.startswith("paint"):
            value = self._tensor.value() if self._tensor.is_ticked else self._ohm_m.value
            added = {use: [[region, value]]}
        elif use == "tears" and len(region) == 4 and not isinstance(region[0], list):
            added = {use: [[*outline.tolist(), outline[0].tolist()]]}
        elif use == "y_lines_m":
            sides = zip(outline.min(axis=0).tolist(), outline.max(axis=0).tolist(), strict=True)
            added = dict(zip(("y_lines_m", "z_lines_m"), map(list, sides), strict=True))
        held = self._form.values()
        if not all(isinstance(held.get(name, []), list) for name in added):
            raise InputError("What is typed for this under More settings is not a list. Clear it.")
        self._is_touched = False
        self._set({name: written([*held.get(name, []), *more]) for name, more in added.items()})

    def _topography(self, content: bytes | None) -> None:
        if content and len(content) > _MOST_BYTES:
            raise InputError("A table of topography may have 1 MB. Thin its points.")
        points = ReliefSettings.parse({"topography": decode(content or b"")[0] or ""}).topography
        self._set({"topography": written(points)})

    def _set(self, texts: dict[str, str]) -> None:
        self._before.append({name: self._form.fields[name].value for name in texts})
        self._write(texts)

    def _take_back(self) -> None:
        """Discard the drawing that is not applied, or else the last one that is."""
        if self._is_pending:
            self._drawer.clear()
            self._arrange()
            self._on_discard()
        elif self._before:
            self._write(self._before.pop())

    def _write(self, texts: dict[str, str]) -> None:
        for name, words in texts.items():
            self._form.fields[name].value = words
        self._arrange()
