"""Data: judge a survey, choose its line, strike, masks, corrections and floors, and freeze them.

The choices are on the left and the views on the right, so that any choice can be seen in any view.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Protocol

import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import SurveyRecord
from tellurix_engine.data.geography.positions import lacking_positions
from tellurix_engine.data.table import TIPPERS, DataTable
from tellurix_webapp.dataset_choices import usual_name
from tellurix_webapp.forms.settings_form import choice
from tellurix_webapp.layout import (
    FIELD,
    LazyTabs,
    at_once,
    beside_form,
    button,
    called,
    card,
    column,
    if_may_run,
    row,
    stack,
)
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.address import Address
from tellurix_webapp.pages.data.flights import FlightsPage
from tellurix_webapp.pages.data.heading import survey_sentence
from tellurix_webapp.pages.data.panels.checks import DistortionTab, DPlusTab
from tellurix_webapp.pages.data.panels.corrections import corrections_panel
from tellurix_webapp.pages.data.panels.files import file_notices, import_report, model_offer
from tellurix_webapp.pages.data.panels.line import floors_panel, line_panel, periods_panel
from tellurix_webapp.pages.data.panels.map import MapTab, sounding_tab
from tellurix_webapp.pages.data.panels.masks import masks_panel, summary
from tellurix_webapp.pages.data.panels.preparation import PreparationTab
from tellurix_webapp.pages.data.panels.repairs import advice, repairs_panel
from tellurix_webapp.pages.data.panels.sections import SectionsTab
from tellurix_webapp.pages.data.panels.sheet import SheetTab
from tellurix_webapp.pages.data.panels.strike import StrikeTab
from tellurix_webapp.pages.data.panels.tensors import TensorsTab
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.widgets.clickable import Acts, Clickable
from tellurix_webapp.widgets.downloads import data_menu
from tellurix_webapp.widgets.notices import Notice, Notices
from tellurix_webapp.widgets.upload import upload_card


class _Tab(Protocol):
    @property
    def view(self) -> Viewable: ...

    def show(self) -> None: ...


_OF_A_DATASET = "The choices of the dataset “{}” are shown. Changes never alter it, or its runs."
_CORRECTING: dict[str, Callable[[PageState], Viewable]] = {
    "Masks": masks_panel,
    "Correct": corrections_panel,
    "Repair": repairs_panel,
    "Floors": floors_panel,
}


def page(visit: Visit) -> Viewable:
    catalogue, survey_id, dataset = visit.catalogue, visit.number("survey"), None
    if (dataset_id := visit.number("dataset")) is not None:
        dataset = catalogue.datasets.get(dataset_id)
        survey_id = dataset.survey_id
    if survey_id is None:
        return stack(
            text("heading", "Data", "Upload your files, or open a survey to see its curves."),
            upload_card(),
            card(text("surveys", catalogue.surveys.list()), title="Surveys"),
        )
    survey, table = catalogue.surveys.get(survey_id), catalogue.surveys.data(survey_id)
    address = Address(visit, survey, dataset)
    wants_flights = visit.word("line") or not len(table.magnetotelluric)
    if wants_flights and len(table.airborne):
        return FlightsPage(address, table).view
    if len(table.magnetotelluric):
        remark = _OF_A_DATASET.format(dataset.name) if dataset else ""
        return SurveyPage(address, table, remark).view
    notices = Notices(visit, file_notices(survey.files))
    said = "This survey has only DC soundings, which are inverted one at a time."
    return stack(
        row(text("heading", survey.name, ""), data_menu(dataset or survey)),
        column(notices.view, *model_offer(visit, survey)),
        card(text("empty", said, "Open the Sounding page", link("sounding", survey=survey.id))),
        card(import_report(survey.files), notices.recall),
    )


class SurveyPage:
    def __init__(self, address: Address, table: DataTable, remark: str) -> None:
        self._visit, self._survey = visit, survey = address.visit, address.survey
        self.state = state = PageState(address, table.magnetotelluric)
        usual = usual_name(visit.catalogue, survey)
        self._name = pn.widgets.TextInput(
            label="Dataset name", value=state.place["dataset_name"], placeholder=usual, **FIELD
        )
        self._name.param.watch(
            lambda event: state.set_view(dataset_name=event.new.strip()), "value"
        )
        visit.address.may_follow = self._is_settled
        self._menu = pn.Row(styles={"flex": "none", "z-index": "20"})
        self._exported: object = None
        self._heading, self._remark, self._marks = text(), remark, text()
        self._notices = Notices(visit)
        self._standing = [*file_notices(survey.files), *_pointers(survey, table)]
        self._left = []
        if not (remark or state.choices) and (left := address.left()):
            said = "You left choices that are in no dataset."
            self._left = [Notice(said, link=("Bring them back", left))]
        self._made: dict[str, _Tab] = {}
        # Not widgets: enabling one makes the browser lay out and paint every plot again.
        acts: Acts = {
            "undo": lambda _: state.step(back=True),
            "redo": lambda _: state.step(back=False),
            "reset": lambda _: state.reset(),
        }
        fault = text()
        self._history = Clickable(acts, fault, margin=(3, 0))
        self._prepared = Clickable({"steps": lambda _: self._open("preparation")}, fault)
        onward = "Continue to the layers" if state.is_sounding else "Continue to the inversion"
        proceed = button(onward, True, on_click=lambda _: self._freeze())

        self._kinds = self._tab_kinds()
        builders: dict[str, Callable[[], Viewable]] = {
            t: partial(self._tab, t) for t in self._kinds
        }
        builders[f"Files ({len(survey.files):,})"] = partial(import_report, survey.files)
        builders["Datasets"] = self._datasets
        self._keys = [re.split("[^a-z]", title.lower())[0] for title in builders]
        """The tabs' names in the address."""
        first = self._keys.index(kept) if (kept := state.place["tab"]) in self._keys else 0
        self._tabs = LazyTabs(builders, key="")
        self._tabs.view.active = first
        self._tabs.view.param.watch(
            lambda event: state.set_view(tab=self._keys[event.new] if event.new else ""), "active"
        )
        self._shown = (state.profile, state.survey, state.site)
        state.watch(self._show)

        form = [
            self._panels(),
            pn.layout.Divider(margin=0, height=14, styles={"opacity": "0.3"}),
            self._marks,
            self._prepared,
            self._history,
            fault,
            self._name,
            text("hint", "Continue freezes the choices as a dataset. The files never change."),
            self._notices.recall,
        ]
        messages = state.problem, self._notices.view, *model_offer(visit, survey)
        self.view = stack(
            row(self._heading, self._menu, *if_may_run(visit, survey.project, proceed)),
            beside_form(form, column(*messages, card(self._tabs.view))),
        )

    def _tab_kinds(self) -> dict[str, Callable[[PageState], _Tab]]:
        """Return the views by title. A single site has none that needs a line."""
        tensors: dict[str, Callable[[PageState], _Tab]] = {
            "Ellipses": TensorsTab,
            "Strike": StrikeTab,
            "Distortion": DistortionTab,
        }
        first: dict[str, Callable[[PageState], _Tab]] = {
            "Map and curves": MapTab,
            "All sites": partial(SheetTab, open_site=self._open_site),
            "Pseudosections": SectionsTab,
        }
        if self.state.is_sounding:
            first = {"Curves": sounding_tab}
            tensors = tensors if self.state.table.has("Zxx", "Zyy", *TIPPERS).any() else {}
        return first | tensors | {"D⁺ check": DPlusTab, "Preparation": PreparationTab}

    def _open(self, key: str) -> None:
        self._tabs.view.active = self._keys.index(key)

    def _open_site(self, name: str) -> None:
        with at_once():
            self._open("map")
            self.state.choose(name)

    def _panels(self) -> Viewable:
        """Return the choices, one group at a time. Positions come first if any are lacking."""
        state, slot = self.state, column()
        made: dict[str, Viewable] = {}
        usual = "Periods" if state.is_sounding else "Line"
        panels = {usual: periods_panel if state.is_sounding else line_panel, **_CORRECTING}

        def open_panel(name: str) -> None:
            if name not in made:
                made[name] = panels[name](state)
            slot.objects = [made[name]]

        first = "Repair" if not state.profile and lacking_positions(state.survey.sites) else usual
        first = state.place["panel"] if state.place["panel"] in panels else first
        groups = pn.widgets.RadioButtonGroup(
            options=list(panels), value=first, height=32, **called("Choices"), **FIELD
        )
        groups.stylesheets = [".bk-btn { padding-inline: 4px; }"]
        groups.param.watch(lambda event: open_panel(event.new), "value")
        groups.param.watch(lambda event: state.set_view(panel=event.new), "value")
        open_panel(first)
        return column(groups, slot)

    def _datasets(self) -> Viewable:
        """List the survey's datasets, and offer one of them as files."""
        datasets = self._visit.catalogue.datasets.list(self._survey.id)
        if not datasets:
            return text("datasets", datasets)
        by_id = {dataset.id: dataset for dataset in datasets}
        label = "Export a dataset: rotated, masked and corrected, with its floors"
        which = choice(label, {d.id: d.name for d in datasets}, datasets[0].id)
        menu = pn.Row(data_menu(datasets[0]), align="end", styles={"z-index": "10"}, margin=(3, 0))
        which.param.watch(lambda to: setattr(menu, "objects", [data_menu(by_id[to.new])]), "value")
        return column(row(which, menu, margin=(0, 0, 8, 0)), text("datasets", datasets))

    def _tab(self, title: str) -> Viewable:
        if self.state.profile is None and title != next(iter(self._kinds)):
            return text("hint", "This needs a profile: see the message above.")
        if title not in self._made:
            self._made[title] = self._kinds[title](self.state)
        self._made[title].show()
        return self._made[title].view

    def _show(self) -> None:
        state, profile = self.state, self.state.profile
        sentence = survey_sentence(state.survey, profile)
        self._heading.object = html("data.heading", self._survey.name, sentence, self._remark)
        warnings = [*(profile.warnings if profile else ()), *advice(state)]
        found = [Notice(words, is_warning=True) for words in warnings]
        self._notices.show([*self._left, *found, *self._standing])
        self._marks.object = html("hint", said) if (said := summary(state)) else ""
        self._prepared.show("data.preparing", state.settings.prepare == "auto")
        can_reset = bool(state.choices or state.refused)
        self._history.show("data.history", state.can_undo, state.can_redo, can_reset)
        if state.chosen != self._exported:
            self._exported = state.chosen
            self._menu.objects = [state.address.menu(state.chosen)]
        if (now := (profile, state.survey, state.site)) != self._shown or profile is None:
            self._shown = now
            self._tabs.refresh()

    def _is_settled(self) -> bool:
        """Whether every field's input has been accepted. If not, the page says why."""
        with reporting(self.state.problem):
            self.state.require_settled()
            return True
        return False

    def _freeze(self) -> None:
        state = self.state
        if self._visit.is_leaving or not self._is_settled():
            return
        with reporting(state.problem):
            dataset = state.address.freeze(state.chosen, state.place["dataset_name"])
            if state.is_sounding:
                self._visit.go("sounding", dataset=dataset.id)
            else:
                dismissed = self._visit.kept("dismissed")
                self._visit.go("invert", dataset=dataset.id, dismissed=dismissed)


def _pointers(survey: SurveyRecord, table: DataTable) -> list[Notice]:
    """Return links to the Sounding or flight-line page, for data that make no profile."""
    if len(table.airborne):
        said, there = "The survey has airborne data too.", link("data", survey=survey.id, line="1")
        return [Notice(said, link=("See its flight lines", there))]
    if not (soundings := table.direct_current.sites):
        return []
    site = lone[0] if len(lone := table.magnetotelluric.sites) == 1 else soundings[0]
    there = link("sounding", survey=survey.id, site=site.name)
    return [Notice("The survey has DC soundings too.", link=("Open the Sounding page", there))]
