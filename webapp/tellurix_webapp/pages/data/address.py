"""Store the Data page's choices in its address and links, in a draft or as a dataset."""

from contextlib import suppress

from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord, SurveyRecord
from tellurix_engine.conventions import Json
from tellurix_engine.errors import InputError
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.drafts import Drafts, key_of
from tellurix_webapp.navigation import stay_with
from tellurix_webapp.pages.data.axes import Axes
from tellurix_webapp.visit import Visit
from tellurix_webapp.widgets.downloads import choices_menu, data_menu


class Address:
    """The Data page's address. `dataset` is the one that it was opened on, if any."""

    def __init__(self, visit: Visit, survey: SurveyRecord, dataset: DatasetRecord | None) -> None:
        self.visit, self.survey = visit, survey
        self._dataset, self._frozen = dataset, dataset and Choices.of(dataset)
        self.subject: Json = {}
        """What other pages' addresses need in order to show the same data."""
        actor = visit.catalogue.actor
        self._left = Drafts(actor, f"{survey.id}-left")
        # Catalogues may share the folder of drafts, and survey ids repeat among them.
        self._left_key = key_of([actor and actor.name, survey.created_at.isoformat()])

    def choices(self) -> Choices:
        """Return the choices that the page was opened with."""
        visit = self.visit
        return self._frozen or Choices.addressed(visit.catalogue, self.survey.id, visit.word)

    def axes(self) -> Axes:
        given = self.visit.mapping("axes").items()
        return {
            site: deg for site, deg in given if isinstance(deg, int | float) and 0 <= deg <= 180
        }

    def dataset_of(self, choices: Choices) -> DatasetRecord | None:
        """Return the dataset that the page was opened on, if it has these choices."""
        return self._dataset if choices == self._frozen else None

    def point(self, choices: Choices, axes: Axes, site: str = "", name: str = "") -> None:
        """Make the bar's links lead to these choices."""
        if dataset := self.dataset_of(choices):
            self.subject = {"dataset": dataset.id}
        else:
            held = choices.query(self.visit.catalogue, self.survey.id)
            self.subject = {"survey": self.survey.id, **held, "axes": axes, "dataset_name": name}
        stay_with(self.visit, "data", self.subject, site)

    def remember(self, place: Json) -> None:
        """Write the choices last given to `point`, and this view, to the address."""
        self.visit.remember("data", **(self.subject | place))

    def menu(self, choices: Choices) -> Viewable:
        """Return the Export menu of the data as these choices make them."""
        if (dataset := self.dataset_of(choices)) or not choices.changed():
            return data_menu(dataset or self.survey)
        return choices_menu(self.survey, choices.query(self.visit.catalogue, self.survey.id))

    def freeze(self, choices: Choices, name: str, usual: str = "") -> DatasetRecord:
        """Return the dataset of these choices, and drop their draft."""
        dataset = None if name else self.dataset_of(choices)
        dataset = dataset or choices.freeze(self.visit.catalogue, self.survey, name, usual)
        self._left.remove(self._left_key)
        return dataset

    def leave(self, choices: Choices) -> None:
        """Keep the choices for the user's next visit to the survey, unless a dataset has them."""
        if choices.changed() and not self.dataset_of(choices):
            self._left.store(self.subject, self._left_key)
        else:
            self._left.remove(self._left_key)

    def left(self) -> str:
        """Return the address of the choices that the user left unfrozen, if there are any."""
        with suppress(InputError):
            return self.visit.link("data", **self._left.recall(self._left_key))
        return ""
