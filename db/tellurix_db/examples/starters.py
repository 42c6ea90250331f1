"""Synthetic surveys as entries of the catalogue, and the inversions that Home offers of them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from tellurix_db.catalogue import Catalogue
from tellurix_db.records import DatasetRecord
from tellurix_db.runs.requests import complete
from tellurix_engine.conventions import Json
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.examples import profile, volumes
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.io.writers import Files

PROJECT = "Examples"


@dataclass(frozen=True, eq=False)
class Example:
    """A survey, and how it is inverted."""

    survey_name: str
    dataset_name: str
    files: Callable[[], Files]
    method: str = "occam"
    settings: Json = field(default_factory=dict)
    choices: Json = field(default_factory=dict)
    """The `ProfileSettings` of its dataset."""
    run_name: str | None = None

    def dataset(
        self, catalogue: Catalogue, project: str, author: str | None = None
    ) -> DatasetRecord:
        """Return its dataset in a project, first adding it and its survey if they are not there."""
        ours = {survey.name: survey for survey in catalogue.surveys.list(project)}
        survey = ours.get(self.survey_name) or catalogue.surveys.add(
            self.survey_name, self.files(), project, author=author
        )
        if frozen := catalogue.datasets.list(survey.id):
            return frozen[-1]
        choices, floors = ProfileSettings.parse(self.choices), FloorSettings.own(self.settings)
        return catalogue.datasets.freeze(
            survey.id, self.dataset_name, choices, floors=floors, author=author
        )

    def queue(self, catalogue: Catalogue) -> int:
        """Queue its inversion in the caller's project of examples, and return the run's number."""
        dataset = self.dataset(catalogue, catalogue.projects.get_or_create(PROJECT).name)
        request = complete(catalogue, dataset.id, self.method, self.settings)
        return catalogue.runs.submit(**request, name=self.run_name).id


def _volume(name: str, data: Callable[[], DataTable], method: str, settings: Json) -> Example:
    def files() -> Files:
        return [("data.csv", write_table(data()).encode())]

    return Example(name, name, files, method, settings, run_name=f"{name}, in 3-D")


LINE = Example(profile.NAME, "Two conductors", profile.example_files)
DIKE = _volume("Dipping dike", volumes.dike_data, "focusing", volumes.DIKE_SETTINGS)
CUBE = _volume("Cube under a helicopter", volumes.cube_data, "lql", volumes.CUBE_SETTINGS)
