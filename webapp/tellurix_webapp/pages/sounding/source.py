"""Which data the Sounding page shows: a site, a DC sounding or both, of a survey or a dataset."""

from collections.abc import Callable

from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord
from tellurix_engine.conventions import Json
from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_webapp.dataset_choices import Choices, settled_by
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import BESIDE_FIELD
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.site_picker import stepping

_NONE = ""


class Source:
    """A survey's site is taken as it was stored, unless the address has the Data page's choices.

    With those, as in a dataset, it is rotated, masked and corrected.
    """

    def __init__(
        self, visit: Visit, survey_id: int | None, dataset_id: int | None, sites: list[str]
    ) -> None:
        self._visit, catalogue = visit, visit.catalogue
        self.dataset: DatasetRecord | None = None
        self._choices: Choices | None = None
        if dataset_id is not None:
            self.dataset = catalogue.datasets.get(dataset_id)
            self._table = catalogue.datasets.data(dataset_id)
            self.address: Json = {"dataset": dataset_id}
            self.project = self.dataset.project
        else:
            assert survey_id is not None
            self.project = catalogue.surveys.get(survey_id).project
            self._table, self.address = catalogue.surveys.data(survey_id), {"survey": survey_id}
            if (choices := Choices.addressed(catalogue, survey_id, visit.word)).changed():
                self._choices, self._table = choices, choices.applied_to(self._table)
                self.address |= choices.query(catalogue, survey_id)
                self.address["axes"] = visit.mapping("axes")
                self.address["dataset_name"] = visit.word("dataset_name")
        waves, dc = (
            [site.name for site in part.sites]
            for part in (self._table.magnetotelluric, self._table.direct_current)
        )
        flown = [site.name for site in self._table.airborne.sites]
        label = "Sounding" if flown and not waves else "MT site"
        waves += flown
        site = next((name for name in sites if name in waves), _NONE)
        array = next((name for name in sites if name in dc), _NONE)
        if not (site or array):
            site = next(iter(waves), _NONE)
            array = dc[0] if dc and len(waves) <= 1 else _NONE
        either = {_NONE: "None"} if waves and dc else {}
        self._site = choice(
            label, {name: name for name in waves} | either, site, visible=bool(waves)
        )
        self._dc = choice(
            "DC sounding", {name: name for name in dc} | either, array, visible=bool(dc)
        )
        self.site_count = len(waves)

    def controls(self, on_change: Callable[[], None]) -> list[Viewable]:
        catalogue = self._visit.catalogue
        named = {f"survey {s.id}": f"Survey: {s.name}" for s in catalogue.surveys.list()}
        named |= {f"dataset {d.id}": f"Dataset: {d.name}" for d in catalogue.datasets.list()}
        shown = f"dataset {self.dataset.id}" if self.dataset else f"survey {self.address['survey']}"
        if self._choices:
            named, shown = {"choices": f"{named[shown]}, with your choices"} | named, "choices"
        which = choice("Data", named, shown)
        which.param.watch(lambda to: self._visit.go("sounding", **dict([to.new.split()])), "value")
        for field in (self._site, self._dc):
            field.param.watch(lambda _: on_change(), "value")
        steps = stepping(self._site) if self.site_count > 1 else ()
        for step in steps:
            step.param.update(**BESIDE_FIELD)
        return [which, self._site, *steps, self._dc]

    @property
    def names(self) -> list[str]:
        return [field.value for field in (self._site, self._dc) if field.value]

    @property
    def query(self) -> Json:
        return {**self.address, "site": self._site.value, "dc": self._dc.value}

    def floors(self) -> Json:
        if self._choices:
            return self._choices.floors.to_json()
        return dict(self.dataset.floors) if self.dataset else {}

    def settled(self) -> Json:
        """Return the settings that are fixed by the Data page's choices."""
        if self._choices:
            return settled_by(self._choices.changed())
        return settled_by(self.dataset.settings) if self.dataset else {}

    def data(self) -> DataTable:
        """Return the table from which the setting `sites` picks."""
        if self.dataset or self._choices:
            return self._table
        return profile_with_dc(self._table, self._alone()).data

    def frozen(self, settings: FitSettings) -> int:
        """Return the dataset for a run, freezing one of just these sites if there is none."""
        if self.dataset:
            return self.dataset.id
        catalogue, survey_id = self._visit.catalogue, self.address["survey"]
        if self._choices:
            survey = catalogue.surveys.get(survey_id)
            return self._choices.freeze(catalogue, survey, self.address["dataset_name"]).id
        alone = self._alone()
        for earlier in catalogue.datasets.list(survey_id):
            if Choices.of(earlier).settings == alone:
                return earlier.id
        name = " and ".join(self.names)[:150]
        floors = settings.error_floor, settings.tipper_floor
        return catalogue.datasets.freeze(survey_id, name, alone, *floors).id

    def _alone(self) -> ProfileSettings:
        chosen = {*self.names}
        others = [site.name for site in self._table.sites if site.name not in chosen]
        return Choices.parse({"exclude_sites": others}).settings
