"""The Data page of an airborne survey: see each line, choose among them, and freeze a dataset."""

from functools import partial

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.text import MAX_NAME
from tellurix_engine.conventions import FloatArray, Json
from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.flights import along_the_line, line_names, lines_of
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile_settings import FlightSettings, ProfileSettings
from tellurix_engine.data.table import COILS, DataTable
from tellurix_engine.errors import InputError
from tellurix_engine.prose import count
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.forms.settings_form import SettingsForm, choice
from tellurix_webapp.layout import (
    LazyTabs,
    beside_form,
    card,
    column,
    if_may_run,
    name_field,
    row,
    stack,
    submit_button,
)
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.address import Address
from tellurix_webapp.pages.data.heading import flights_sentence
from tellurix_webapp.pages.data.panels.files import file_notices, import_report, model_offer
from tellurix_webapp.plots.data.flight import along_line, line_map
from tellurix_webapp.visit import reporting
from tellurix_webapp.widgets.notices import Notices
from tellurix_webapp.widgets.site_picker import stepping

_CHOICES = tuple(FlightSettings.fields())
_BAND = {"max_period_s": "Lowest frequency", "min_period_s": "Highest frequency"}
_FLOORS = ("error_floor", "ppm_floor")
_SIGNS = "Values are 10⁶ (H − H₀) / H₀, so a coaxial pair reads negative. Fit one sounding on"


def _band_end(name: str, periods_s: FloatArray, given: object) -> pn.widgets.Select:
    """Return a list of the channels' frequencies, whose values are periods. 0 is no limit."""
    chosen = given if isinstance(given, float | int) and 0 < given < np.inf else 0.0
    named = {
        at: f"{1 / at:,.6g} Hz" for at in sorted({*periods_s.tolist(), chosen} - {0}, reverse=True)
    }
    return choice(_BAND[name], {0.0: "any", **named}, chosen)


class FlightsPage:
    def __init__(self, address: Address, table: DataTable) -> None:
        self._visit, self._survey = visit, survey = address.visit, address.survey
        self._address, self._flown = address, table.airborne
        choices = address.choices().changed() | visit.mapping("flights")
        self._others = [site.name for site in table.select(~table.has(*COILS)).sites]
        lines = lines_of(self._flown)
        named = {name: f"{name} ({count(len(own), 'sounding')})" for name, own in lines.items()}
        shown = visit.word("line") if visit.word("line") in lines else next(iter(lines))
        self._line = choice("Line on show", named, shown, visible=len(lines) > 1)
        self._line.param.watch(lambda _: self._show(), "value")
        steps = row(*stepping(self._line), visible=len(lines) > 1, margin=(2, 0, 4, 0))
        self._forms = [
            SettingsForm(kind, choices, self._show, kind.fields().keys() - {*names})
            for kind, names in ((ProfileSettings, _CHOICES), (FloorSettings, _FLOORS))
        ]
        fields = self._forms[0].fields | self._forms[1].fields
        fields["flight_lines"].param.update(placeholder="all", visible=len(lines) > 1)
        fields["ppm_floor"].label = "Floor (ppm)"
        periods_s = np.unique(self._flown.period_s)
        self._band = {name: _band_end(name, periods_s, choices.get(name)) for name in _BAND}
        for field in self._band.values():
            field.param.watch(lambda _: self._show(), "value")
        self._name = name_field("Dataset name", visit.word("dataset_name"), self._show)
        self._menu = pn.Row(styles={"flex": "none", "z-index": "20"})
        self._problem, self._pointer = text(), text()
        onward = partial(submit_button, visit, self._problem)
        stitch = onward("Continue with this line", lambda: self._freeze(alone=True), primary=True)
        together = onward("Continue in 3-D", lambda: self._freeze(alone=False))
        self._map, self._curves = column(), column()
        self._show()

        datasets = visit.catalogue.datasets
        tabs = LazyTabs(
            {
                "Curves": lambda: column(self._curves, self._pointer),
                f"Files ({len(survey.files):,})": lambda: import_report(survey.files),
                "Datasets": lambda: text("datasets", datasets.list(survey.id)),
            }
        )
        hint = text("hint", "Continue freezes the choices as a dataset. The files never change.")
        pairs = row(*self._band.values()), row(*(fields[name] for name in _FLOORS))
        form = [self._line, steps, self._map, *(fields[name] for name in _CHOICES), *pairs]
        notices = Notices(visit, file_notices(survey.files))
        said = self._problem, notices.view, *model_offer(visit, survey)
        heading = text("data.heading", survey.name, flights_sentence(self._flown))
        self.view: Viewable = stack(
            row(heading, self._menu, *if_may_run(visit, survey.project, together, stitch)),
            beside_form(
                [*form, self._name, hint, notices.recall],
                column(*said, card(tabs.view)),
            ),
        )

    def _chosen(self) -> Json:
        ends = {name: field.value for name, field in self._band.items()}
        return self._forms[0].values() | {name: end or None for name, end in ends.items()}

    def _settings(self, alone: bool) -> Choices:
        """Return the choices, for the line on show `alone` or for the lines that are named."""
        values = self._chosen()
        if (values["min_period_s"] or 0) > (values["max_period_s"] or np.inf):
            raise InputError("The lowest frequency is above the highest.")
        if alone:
            values["flight_lines"] = [self._line.value] if len(self._line.options) > 1 else []
        with self._forms[0].explaining(), self._forms[1].explaining():
            return Choices.parse(values | self._forms[1].values() | {"exclude_sites": self._others})

    def _show(self) -> None:
        with reporting(self._problem):
            typed, name = self._chosen() | self._forms[1].values(), self._line.value
            called = self._name.value.strip()
            self._visit.remember(
                "data", survey=self._survey.id, line=name, flights=typed, dataset_name=called
            )
            self._map.objects = [line_map(self._flown, name)]
            line = self._flown.select((line_names(self._flown) == name)[self._flown.site])
            chosen = self._settings(alone=False)
            self._address.point(chosen, {}, name=called)
            self._menu.objects = [self._address.menu(chosen)]
            settings = chosen.settings.model_copy(update={"flight_lines": [], "exclude_sites": []})
            with self._forms[0].explaining():
                line = along_the_line(profile_with_dc(line, settings).data)[0]
            self._curves.objects = [along_line(line)]
            alone = self._settings(alone=True).query(self._visit.catalogue, self._survey.id)
            subject = {"survey": self._survey.id, **alone}
            there = self._visit.link("sounding", **subject, site=line.sites[0].name)
            self._pointer.object = html("layers.pointer", _SIGNS, "the Sounding page", there)

    def _freeze(self, alone: bool) -> None:
        chosen, typed = self._settings(alone), self._name.value.strip()
        with self._forms[0].explaining():
            dataset = self._address.freeze(chosen, typed, self._usual_name(chosen.settings))
        how = {"method": "stitched"} if alone else {"dimensions": "3"}
        self._visit.go("invert", dataset=dataset.id, **how)

    def _usual_name(self, settings: ProfileSettings) -> str:
        suffix = (
            f", line {' and '.join(settings.flight_lines)}"[:60] if settings.flight_lines else ""
        )
        if settings.sounding_step > 1:
            suffix += f", 1 in {settings.sounding_step}"
        return self._survey.name[: MAX_NAME - len(suffix)] + suffix
