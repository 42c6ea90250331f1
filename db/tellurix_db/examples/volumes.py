"""The two 3-D examples, as runs of the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass

from tellurix_db.catalogue import Catalogue
from tellurix_db.runs.requests import complete
from tellurix_engine.conventions import Json
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_engine.examples import volumes as volume_examples
from tellurix_engine.io.tables.long import write_table


@dataclass(frozen=True)
class VolumeExample:
    name: str
    data: Callable[[], DataTable]
    method: str
    settings: Json


DIKE = VolumeExample(
    "Dipping dike", volume_examples.dike_data, "focusing", volume_examples.DIKE_SETTINGS
)
CUBE = VolumeExample(
    "Cube under a helicopter", volume_examples.cube_data, "lql", volume_examples.CUBE_SETTINGS
)


def queue_volume_example(example: VolumeExample, project: str, catalogue: Catalogue) -> int:
    """Queue an example's inversion, first adding its survey and dataset if they are not there."""
    project = catalogue.projects.get_or_create(project).name
    ours = {survey.name: survey for survey in catalogue.surveys.list(project)}
    survey = ours.get(example.name) or catalogue.surveys.add(
        example.name, [("data.csv", write_table(example.data()).encode())], project
    )
    if frozen := catalogue.datasets.list(survey.id):
        dataset = frozen[-1]
    else:
        floors = FloorSettings.own(example.settings)
        dataset = catalogue.datasets.freeze(
            survey.id, example.name, ProfileSettings(), floors=floors
        )
    request = complete(catalogue, dataset.id, example.method, example.settings)
    return catalogue.runs.submit(**request, name=f"{example.name}, in 3-D").id
