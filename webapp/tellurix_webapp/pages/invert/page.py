"""Invert: find the dataset that the address means, and open its form."""

from panel.viewable import Viewable

from tellurix_db.records import DatasetRecord, SurveyRecord
from tellurix_engine.earth.meshing.volume_settings import BOX_SETTINGS
from tellurix_engine.errors import InputError
from tellurix_engine.prose import listing
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import Request
from tellurix_webapp.dataset_choices import Choices
from tellurix_webapp.layout import button, card, if_may_run, stack
from tellurix_webapp.markup import text
from tellurix_webapp.navigation import stay_with
from tellurix_webapp.pages.invert.form import InvertForm
from tellurix_webapp.pages.invert.offers import BOX, MESH, PURPOSE, SECTION, is_an_array
from tellurix_webapp.pages.plan.surveys import is_planned
from tellurix_webapp.visit import Visit, reporting


def page(visit: Visit) -> Viewable:
    catalogue = visit.catalogue
    parent_id, dataset_id = visit.number("parent"), visit.number("dataset")
    parent = None if parent_id is None else catalogue.runs.get(parent_id)
    parent = parent if parent and parent.kind == "inversion" else None
    dataset_id = dataset_id or (parent.dataset_id if parent else None)
    if dataset_id is None and (survey_id := visit.number("survey")) is not None:
        choices = Choices.addressed(catalogue, survey_id, visit.word)
        if (frozen := choices.dataset(catalogue, survey_id, visit.word("dataset_name"))) is None:
            return _freezing_offer(visit, catalogue.surveys.get(survey_id), choices)
        dataset_id = frozen.id
    datasets = tuple(d for d in catalogue.datasets.list() if not is_planned(d.name))
    if not datasets and dataset_id is None:
        nothing = "There is no dataset yet. Upload a profile and check its curves first."
        return stack(
            text("heading", "Invert", PURPOSE), card(text("empty", nothing, "Go to Data", "data"))
        )
    dataset = datasets[0] if dataset_id is None else catalogue.datasets.get(dataset_id)
    if is_planned(dataset.name):
        raise InputError("That dataset is a plan. Its values were not measured: choose another.")
    visit.assume(dataset=dataset.id)
    given_id = visit.number("start") or (parent.id if parent else None)
    return InvertForm(visit, dataset, datasets, parent, _offer_for(visit, dataset, given_id)).view


def _offer_for(visit: Visit, dataset: DatasetRecord, given_id: int | None) -> str:
    """Choose among `OFFERS`: by the address, then by the start or the parent, then by the sites."""
    runs, settings = visit.catalogue.runs, visit.mapping("settings")
    data, method = visit.catalogue.datasets.data(dataset.id), METHODS.get(visit.word("method"))
    given = runs.get(given_id) if given_id and runs.dimensions(given_id) == 3 else None
    if method and Request(method, settings).is_3d:
        is_3d = True
    elif asked := visit.word("dimensions"):
        is_3d = asked == "3"
    else:
        is_3d = bool(given) if given_id else is_an_array(dataset, data)
        is_3d &= not method or method.takes_volumes
    if not is_3d:
        return SECTION
    if len(data.airborne) and not len(data.magnetotelluric):
        return BOX
    if visit.word("solver") in (MESH, BOX):
        return visit.word("solver")
    solver = settings.get("solver")
    if given:
        solver = solver or (given.summary or given.settings).get("solver")
        settings = given.settings | settings
    return BOX if solver == BOX or any(map(settings.get, BOX_SETTINGS)) else MESH


def _freezing_offer(visit: Visit, survey: SurveyRecord, choices: Choices) -> Viewable:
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
    offer = card(problem, back, *if_may_run(visit, survey.project, proceed))
    parts = [text("heading", "Invert", survey.name), offer]
    if datasets := catalogue.datasets.list(survey.id):
        parts.append(card(text("datasets", datasets), title="Datasets of this survey"))
    return stack(*parts)
