"""Menus of the files that a run, a survey or a dataset can be taken away as."""

from collections.abc import Sequence
from contextlib import suppress

import panel as pn

from tellurix_db.records import DatasetRecord, RunRecord, SurveyRecord
from tellurix_engine.appraisal.methods.resolution.measures import MEASURES
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.errors import InputError
from tellurix_engine.io.models.export_settings import ExportSettings
from tellurix_engine.io.models.writers import writers_for
from tellurix_engine.io.writers import DATA_WRITERS
from tellurix_engine.plotting.content.anisotropy import further_quantities
from tellurix_engine.plotting.plot_style import model_title
from tellurix_engine.plotting.publication_settings import FORMATS
from tellurix_engine.results.exports import MODEM_DATA, MODEM_RUN, UBC, Export
from tellurix_webapp.markup import text
from tellurix_webapp.visit import link
from tellurix_webapp.wording import labelled

_Item = tuple[str, str, str]
"""A label, what the file holds, and its address."""
_TITLES = {UBC: "UBC mesh and model (zip)", MODEM_RUN: "ModEM run (zip)"}


def run_menu(run: RunRecord, result: Result) -> pn.pane.HTML:
    """Return the menu of a finished run."""
    route, export = f"api/runs/{run.id}/export", Export.of(result)
    whole = "Settings, data, models, summary and figures"
    items = [("Result folder (zip)", whole, f"api/runs/{run.id}/result.zip")]
    about = "Choose its width, depths and colours"
    figures = [("A figure for a journal…", about, link("figure", run=run.id))]
    every = [(to.upper(), link(f"api/runs/{run.id}/figure", to=to)) for to in FORMATS]
    if result.model.is_layered:
        return _menu(
            [*items, ("Model (JSON)", "The layers", link(route, to="json"))], (), figures, every
        )
    others, writers = list(export.sheet.choices)[1:], writers_for(result.model)
    for name, writer in writers.items():
        holds = "Every model and grid" if others and not writer.holds_one_field else "The model"
        if writer.holds_one_field and further_quantities(result.model):
            holds = "The mean resistivity alone"
        items.append((writer.title, holds, link(route, to=name)))
    if UBC in export.formats:
        items.insert(3, (_TITLES[UBC], "Running east and north", link(route, to=UBC)))
    form = _form(export, route, result.settings)
    if "modem" not in writers:
        return _menu(items, (), figures, every, form)
    data = f"ModEM {len(result.model.mesh.shape)}-D data"
    items.append((data, "As fitted, placed on that model", link(route, to=MODEM_DATA)))
    about = " ".join(["All of ModEM's files.", *export.bottom_notes(export.sheet)])
    items.append((_TITLES[MODEM_RUN], about, link(route, to=MODEM_RUN)))
    return _menu(items, (), figures, every, form)


def interim_menu(run: RunRecord, interim: Result) -> pn.pane.HTML:
    """Return the menu of the answers so far."""
    route, whole = f"api/runs/{run.id}/interim", "Settings, data, models, summary and figures"
    items = [("The answers so far (zip)", whole, f"{route}.zip")]
    alone: list[tuple[str, str]] = []
    if not interim.model.is_layered:
        writers, export = writers_for(interim.model), f"{route}/export"
        items += [
            (writer.title, "Every model and grid so far", link(export, to=name))
            for name, writer in writers.items()
            if not writer.holds_one_field
        ]
        fields = Export.of(interim).sheet.choices if "modem" in writers else ()
        alone = [
            (_field_title(name, interim.settings), link(export, to="modem", field=name))
            for name in fields
        ]
    return _menu(items, alone)


def _field_title(name: str, settings: Json) -> str:
    """Return what a menu calls one of a result's models or grids. A summary's begin "A_"."""
    label, _, rest = name.partition("_")
    if label.isupper() and rest:
        return f"{label}: {_field_title(rest, settings)}"
    if name in MEASURES:
        return MEASURES[name].title
    return "The model" if name == "model" else model_title(name, settings)


def _form(export: Export, route: str, chosen: Json) -> Json:
    """Describe the form that chooses a model and an export's settings."""
    titles = {to: each.title for to, each in writers_for(export.sheet.model).items()} | _TITLES
    formats = {to: titles[to] for to in export.formats if to in titles}

    def reading(setting: str) -> list[str]:
        return [to for to in formats if setting in export.settings_of(to)]

    notes = [(note, reading("deepen")) for note in export.bottom_notes(export.sheet)]
    if UBC in formats:
        with suppress(InputError):  # The download gives the reason.
            notes += [(note, reading("epsg")) for note in export.sheet.map_notes()]
    settings = [(each, by) for each in ExportSettings.describe() if (by := reading(each.name))]
    choices = {name: _field_title(name, chosen) for name in export.choices}
    labels = {each.name: each.title for each in ExportSettings.describe()}
    notes = [(labelled(note, labels), where) for note, where in notes]
    form = {"route": route, "formats": formats, "choices": choices}
    return form | {"settings": settings, "notes": notes}


def data_menu(source: SurveyRecord | DatasetRecord) -> pn.pane.HTML:
    """Return the menu of a survey as it was read, or of a dataset with its choices and floors."""
    is_profile = isinstance(source, DatasetRecord)
    route = f"api/{'datasets' if is_profile else 'surveys'}/{source.id}/export"
    return _menu(
        [
            (writer.title, writer.holds, link(route, to=name))
            for name, writer in DATA_WRITERS.items()
            if is_profile or not writer.needs_profile
        ]
    )


def choices_menu(survey: SurveyRecord, query: Json) -> pn.pane.HTML:
    """Return the menu of a survey with the choices in `query`, as a dataset of them would be."""
    route = f"api/surveys/{survey.id}/export"
    items = [
        (writer.title, f"{writer.holds}, with these choices", link(route, to=name, **query))
        for name, writer in DATA_WRITERS.items()
    ]
    return _menu([*items, ("The survey as read (CSV)", "With no choices", link(route, to="csv"))])


def _menu(
    items: Sequence[_Item],
    more: Sequence[tuple[str, str]] = (),
    pages: Sequence[_Item] = (),
    figures: Sequence[tuple[str, str]] = (),
    form: Json | None = None,
) -> pn.pane.HTML:
    menu = text("models.menu", items, more, pages, figures, form)
    # Later parts of the page would otherwise be drawn over the open menu.
    menu.param.update(
        sizing_mode=None, styles={"flex": "none", "z-index": "20"}, css_classes=["text", "snug"]
    )
    return menu
