"""Figure: set one of a run's figures for a journal, see it as it will print, and take it away."""

import base64

from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_db.runs.figures import figures_of, resolution_for
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.errors import InputError
from tellurix_engine.plotting.content.anisotropy import PERCENTILE_MAPS, QUANTITIES
from tellurix_engine.plotting.content.resolution import EVERY_MEASURE
from tellurix_engine.plotting.models.fields import SUFFIX
from tellurix_engine.plotting.plot_style import model_title
from tellurix_engine.plotting.publication_settings import FORMATS, FigureSettings
from tellurix_engine.plotting.sheets.fit import sheets_of
from tellurix_webapp.background import Latest
from tellurix_webapp.forms.places import LengthField
from tellurix_webapp.forms.settings_form import SettingsForm, choice
from tellurix_webapp.layout import FIELD, beside_form, card, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.views.viewers import viewer_of
from tellurix_webapp.visit import Visit, link, reporting

_PREVIEW_DPI = 200
_TITLES = {
    "fit": "The fit",
    "curves": "All curves",
    "curve": "Misfit of each model tried",
    "bodies": "Map of the bodies",
    "body": "Size of a body",
    "maps": "Maps of the ensemble",
    "choices": "Models from other choices",
    "objections": "Data that object",
    "density": "Resolution density",
    "importance": "Data importance",
    "resolved": "What each kind of data resolves",
    "tradeoff": "Trade-off diagram",
    "by_layers": "Number of layers",
}
"""The figures whose names do not say what they show."""
_OF_SECTIONS = ("site_names", "geology", "left_km", "right_km", "exaggeration", "fade_at")


def page(visit: Visit) -> Viewable:
    if (run_id := visit.number("run")) is None:
        raise InputError("A figure is of a run. Open one, and choose Export.")
    return _FigurePage(visit, visit.catalogue.runs.get(run_id)).view


class _FigurePage:
    def __init__(self, visit: Visit, run: RunRecord) -> None:
        self._visit, self._run = visit, run
        result = self._result = visit.catalogue.runs.result(run.id)
        viewer = viewer_of(result)
        has_sections = viewer.has_overlays
        values, self._name = visit.mapping("settings"), visit.word("name") or "model"
        self._problem, self._picture, self._links, self._notes = text(), text(), text(), text()
        self._picture.object = html("hint", "Drawing…")
        self._work = Latest(self._problem, self._dim)
        self._listed = False
        self._which = choice("Figure", {self._name: _title(result, self._name)}, self._name)
        source = resolution_for(visit.catalogue.runs, run) if has_sections else None
        held = (source.summary or {})["measures"] if source else ()
        measures = {name: measure.title for name, measure in MEASURES.items() if name in held}
        fade = next((name for name in measures if name == values.get("fade")), "")
        self._fade = choice("Fade by", {"": "No fading", **measures}, fade, visible=bool(source))
        km = values.get("bottom_km")
        self._bottom = LengthField(
            "Down to",
            viewer.depth_unit,
            1e3 * km if isinstance(km, int | float) else None,
            placeholder="automatic",
            **FIELD,
        )
        self._bottom.widget.param.watch(lambda _: self._draw(), "value")
        omit = ["fade", "bottom_km"]
        if not source:
            omit += ["fade_at"] if has_sections else _OF_SECTIONS
        self._form = form = SettingsForm(FigureSettings, values, self._draw, omit)
        self._which.param.watch(lambda to: None if to.new == self._name else self._draw(), "value")
        self._fade.param.watch(lambda _: self._draw(), "value")
        flags = [name for name in ("titles", "site_names", "geology") if name in form.fields]
        more = text("figures.more", run, link("geology", run=run.id), has_sections and not source)
        more.visible = has_sections
        self._sheets = sheets_of(result)
        self._not_for_sheets = [self._bottom.widget, self._fade]
        self._not_for_sheets += [
            form.fields[name] for name in ("top_km", *_OF_SECTIONS) if name in form.fields
        ]
        fields = [
            self._which,
            form.fields["columns"],
            self._bottom.widget,
            row(form.fields["low_ohm_m"], form.fields["high_ohm_m"]),
            self._fade,
            *(form.fields[name] for name in ("fade_at", *flags) if name in form.fields),
        ]
        self.view = stack(
            text("heading", "Figure for a journal", f"{run.name}, in {run.project}"),
            beside_form(
                [*fields, form.advanced(), more],
                card(self._problem, self._links, self._notes, self._picture),
            ),
        )
        self._draw()

    def _dim(self) -> None:
        self._picture.styles, self._links.object = {"opacity": "0.3"}, ""

    def _draw(self) -> None:
        self._work.stop()
        self._dim()
        if threshold := self._form.fields.get("fade_at"):
            threshold.visible = bool(self._fade.value)
        self._name = name = self._which.value
        for field in self._not_for_sheets:
            field.disabled = name in self._sheets
        with reporting(self._problem), self._form.explaining():
            bottom_m = self._bottom.metres
            own = {"fade": self._fade.value or None, "bottom_km": bottom_m and bottom_m / 1e3}
            settings = FigureSettings.parse(self._form.values() | own)
            given = settings.model_dump(exclude_defaults=True)
            self._visit.remember("figure", run=self._run.id, name=name, settings=given)
            self._work.start(
                lambda _: self._preview(name, settings), lambda d: self._show(given, *d)
            )

    def _preview(self, name: str, settings: FigureSettings) -> tuple[bytes, list[str], list[str]]:
        figures = figures_of(self._visit.catalogue, self._run.id, faded=bool(settings.fade))
        with self._form.explaining():
            ((_, png),) = figures.files(
                "png", settings.model_copy(update={"dpi": _PREVIEW_DPI}), name
            )
        names = [] if self._listed else [name for kind in figures.names() for name in kind]
        return png, figures.notes, names

    def _show(self, given: Json, png: bytes, notes: list[str], names: list[str]) -> None:
        if names:
            options = {_title(self._result, name): name for name in names}
            self._listed, self._which.options = True, options
        route = f"api/runs/{self._run.id}/figure"
        words = {name: str(value) for name, value in given.items()}  # So that 0 and False go too.
        one = [(to, link(route, name=self._name, to=to, **words)) for to in FORMATS]
        size_mm = [25.4 * int.from_bytes(png[at : at + 4]) / _PREVIEW_DPI for at in (16, 20)]
        back = link("run", id=self._run.id)
        self._links.object = html("figures.downloads", one, link(route, **words), size_mm, back)
        self._notes.object = html("notices", notes, "warning")
        picture = html("figures.preview", base64.b64encode(png).decode(), size_mm[0])
        self._picture.param.update(object=picture, styles={"opacity": "1"})


def _title(result: Result, name: str) -> str:
    own = name.removesuffix(SUFFIX)
    if own == name:
        return _TITLES.get(name) or name.replace("_", " ").capitalize()
    described = (EVERY_MEASURE | QUANTITIES | PERCENTILE_MAPS).get(own)
    return f"{described.title if described else model_title(own, result.settings)}, alone"


OFF_THE_BAR = {"Figure": ("figure", page)}
