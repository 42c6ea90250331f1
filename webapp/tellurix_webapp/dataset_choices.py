"""The choices that make a dataset of a survey, and how an address holds them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from tellurix_db.catalogue import Catalogue
from tellurix_db.records import DatasetRecord, SurveyRecord
from tellurix_db.text import MAX_NAME
from tellurix_engine.conventions import Json
from tellurix_engine.data.direct_current import profile_with_dc
from tellurix_engine.data.processing.floors import FloorSettings
from tellurix_engine.data.processing.profile_settings import ProfileSettings
from tellurix_engine.data.table import DataTable
from tellurix_webapp.drafts import Drafts
from tellurix_webapp.visit import MAX_ADDRESS, json_object, link

_SETS = ("masked", "unmasked", "masked_bands", "mask_proposed", "exclude_sites", "skip_steps")
"""Lists whose order and repeats mean nothing."""
SETTLED = "The preparation was turned off on the Data page. Turn it on again there."
"""Why a run's form cannot change what `settled_by` returns."""
_ROOM = MAX_ADDRESS - 1500
"""The most characters that the choices may take in an address."""


@dataclass(frozen=True)
class Choices:
    """A dataset's settings and floors. Equality ignores the order in which they were chosen."""

    settings: ProfileSettings
    floors: FloorSettings

    @classmethod
    def parse(cls, values: Json) -> Self:
        floors = FloorSettings.own(values)
        settings = ProfileSettings.parse({k: v for k, v in values.items() if k not in floors})
        ordered: Json = {name: sorted(set(getattr(settings, name))) for name in _SETS}
        ordered["static_shift"] = dict(sorted(settings.static_shift.items()))
        return cls(settings.model_copy(update=ordered), FloorSettings.parse(floors))

    @classmethod
    def of(cls, dataset: DatasetRecord) -> Self:
        return cls.parse(dataset.settings | dataset.floors)

    @classmethod
    def addressed(cls, catalogue: Catalogue, survey_id: int, word: Callable[[str], str]) -> Self:
        """Read the choices from an address, whose values `word` returns by name."""
        if key := word("draft"):
            return cls.parse(_drafts(catalogue, survey_id).recall(key))
        return cls.parse(json_object("choices", word("choices")))

    def changed(self) -> Json:
        """Return the settings and floors that are not at their defaults."""
        settings = self.settings.model_dump(mode="json", exclude_defaults=True)
        return settings | self.floors.model_dump(mode="json", exclude_defaults=True)

    def query(self, catalogue: Catalogue, survey_id: int) -> Json:
        """Return the part of an address that `addressed` reads."""
        if len(link("", choices=(changed := self.changed()))) <= _ROOM:
            return {"choices": changed}
        return {"draft": _drafts(catalogue, survey_id).store(changed)}

    def applied_to(self, survey: DataTable) -> DataTable:
        """Return the table that a dataset of these choices holds."""
        return profile_with_dc(survey, self.settings).data

    def dataset(self, catalogue: Catalogue, survey_id: int, name: str = "") -> DatasetRecord | None:
        """Return the survey's newest dataset with these choices, and this name if one is given."""
        named = (d for d in catalogue.datasets.list(survey_id) if name in ("", d.name))
        return next((dataset for dataset in named if self.of(dataset) == self), None)

    def freeze(
        self, catalogue: Catalogue, survey: SurveyRecord, name: str = "", usual: str = ""
    ) -> DatasetRecord:
        """Return the dataset of these choices, making it if there is none.

        A new one with no `name` is called `usual`, or else after its survey.
        """
        if found := self.dataset(catalogue, survey.id, name):
            return found
        name, floors = name or usual or usual_name(catalogue, survey), self.floors.to_json()
        return catalogue.datasets.freeze(survey.id, name, self.settings, floors=floors)


def settled_by(settings: Json) -> Json:
    """Return the run settings that are fixed by a dataset's own settings."""
    return {"prepare": "none"} if settings.get("prepare") == "none" else {}


def usual_name(catalogue: Catalogue, survey: SurveyRecord) -> str:
    """Return the name of a survey's next dataset."""
    frozen = len(catalogue.datasets.list(survey.id))
    suffix = f", choice {frozen + 1}" if frozen else ""
    return survey.name[: MAX_NAME - len(suffix)] + suffix


def _drafts(catalogue: Catalogue, survey_id: int) -> Drafts:
    """Return a survey's drafts. Only those who may see the survey can read or write them."""
    return Drafts(catalogue.actor, str(catalogue.surveys.get(survey_id).id))
