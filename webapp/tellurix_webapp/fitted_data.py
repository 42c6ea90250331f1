"""The data that a request on a dataset fits: its own, or an array's turned to their strike."""

from functools import cached_property

from tellurix_db.catalogue import Catalogue
from tellurix_db.records import DatasetRecord
from tellurix_db.text import MAX_NAME
from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.processing.profile import Profile
from tellurix_engine.data.table import DataTable
from tellurix_engine.runs.request import Request, as_a_line
from tellurix_webapp.dataset_choices import Choices

_SUFFIX = ", as a line"


class FittedData:
    """A section through an array has a dataset of its own, which its first run makes."""

    def __init__(self, catalogue: Catalogue, dataset: DatasetRecord) -> None:
        self._catalogue, self._dataset = catalogue, dataset
        self.frozen = catalogue.datasets.data(dataset.id)

    @cached_property
    def line(self) -> Profile:
        """The dataset's sites as one line, with the strike of their data."""
        survey = self._catalogue.surveys.data(self._dataset.survey_id)
        return profile_with_dc(survey, self._choices.settings)

    def needs_strike(self, request: Request) -> bool:
        return request.needs_strike(self._dataset, self.frozen)

    def data_for(self, request: Request) -> DataTable:
        return self.line.data if self.needs_strike(request) else self.frozen

    def dataset_for(self, request: Request) -> DatasetRecord:
        """Return the dataset that holds `data_for`, making it if there is none."""
        if not self.needs_strike(request):
            return self._dataset
        name = self._dataset.name[: MAX_NAME - len(_SUFFIX)] + _SUFFIX
        survey = self._catalogue.surveys.get(self._dataset.survey_id)
        return self._choices.freeze(self._catalogue, survey, usual=name)

    @property
    def _choices(self) -> Choices:
        dataset = self._dataset
        return Choices.parse(dataset.settings | dataset.floors | as_a_line(dataset))
