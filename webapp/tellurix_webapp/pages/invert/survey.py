"""The Invert page for a survey whose choices are not yet a dataset."""

from panel.viewable import Viewable

from tellurix_db.records import SurveyRecord
from tellurix_engine.prose import listing
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.layout import button, card, stack
from tellurix_webapp.markup import text
from tellurix_webapp.navigation import stay_with
from tellurix_webapp.visit import Visit, reporting


def survey_page(visit: Visit, survey: SurveyRecord, choices: Choices) -> Viewable:
    """Offer to freeze the choices. Opening an address must not itself change the catalogue."""
    catalogue, name, problem = visit.catalogue, visit.word("dataset_name"), text()
    subject = {"survey": survey.id, **choices.query(catalogue, survey.id)}
    subject |= {"axes": visit.mapping("axes"), "dataset_name": name}
    stay_with(visit, "invert", subject)

    def freeze(_: object) -> None:
        if not visit.is_leaving:
            with reporting(problem):
                visit.go("invert", dataset=choices.freeze(catalogue, survey, name).id)

    proceed = button("Freeze them and continue", True, margin=(8, 0, 0, 0))
    proceed.on_click(freeze)
    infos = [*choices.settings.describe(), *choices.floors.describe()]
    changed = choices.changed()
    made = listing(info.title for info in infos if info.name in changed) or "the defaults"
    said = f"An inversion needs a dataset, and none has these choices yet: {made}."
    back = text("layers.pointer", said, "See them on the Data page", visit.link("data", **subject))
    parts = [text("heading", "Invert", survey.name), card(problem, back, proceed)]
    if datasets := catalogue.datasets.list(survey.id):
        parts.append(card(text("datasets", datasets), title="Datasets of this survey"))
    return stack(*parts)
