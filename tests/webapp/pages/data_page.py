"""The Data page of a survey, worked through its widgets with no browser."""

import re
from urllib.parse import parse_qs, urlsplit

import panel as pn

from tellurix_engine.data.preparation.steps import STEPS
from tellurix_engine.data.processing.selection import sites_named
from tellurix_webapp.pages.data.address import Address
from tellurix_webapp.pages.data.page import SurveyPage
from tellurix_webapp.pages.data.panels.masks import marks_of, toggle
from tellurix_webapp.pages.data.panels.preparation import PreparationTab
from tellurix_webapp.visit import Services, Visit
from tellurix_webapp.widgets.clickable import Clickable


def visit_to(catalogue, address):
    query = parse_qs(urlsplit(address).query)
    return Visit(Services(catalogue), {k: [v.encode() for v in all] for k, all in query.items()})


class DataPage:
    def __init__(self, catalogue, address):
        self.catalogue, self._opened_at = catalogue, address
        # The list of files is on show, as drawing the curves would take most of the time.
        self.visit = visit = visit_to(catalogue, f"{address}&tab=files")
        dataset = visit.number("dataset") and catalogue.datasets.get(visit.number("dataset"))
        survey = catalogue.surveys.get(dataset.survey_id if dataset else visit.number("survey"))
        page = SurveyPage(Address(visit, survey, dataset), catalogue.surveys.data(survey.id), "")
        self.view, self.state = page.view, page.state
        self._widgets = {}
        groups = self.view.select(pn.widgets.RadioButtonGroup)[0]
        for name in groups.options:
            groups.value = name
            for fold in self.view.select(pn.widgets.Toggle):
                fold.value = True
            self._widgets |= {w.label: w for w in self.view.select(pn.widgets.Widget)}
            if name == "Masks":
                self._masks = next(
                    c for c in self.view.select(Clickable) if "Your masks" in c.content
                )
        self.preparation = PreparationTab(self.state)
        whole, *switches = self.preparation.view.select(pn.widgets.Checkbox)
        self._widgets |= {whole.label: whole, **dict(zip(STEPS, switches, strict=True))}

    def __getitem__(self, label):
        return self._widgets[label]

    def type(self, label, words):
        self[label].value = words

    def press(self, label):
        self[label].clicks += 1

    def band(self, low, high, what, where="At this site"):
        for label, value in (("From (s)", low), ("To (s)", high), ("What", what)):
            self.type(label, value)
        self.press(where)

    def masks(self):
        """Return the listed masks: by the words of each button that removes one, its value."""
        found = re.findall(r'data-value="(\w+)" aria-label="Remove ([^"]+)"', self._masks.content)
        return {words: key for key, words in found}

    def remove(self, words):
        self._masks._handle_msg({"act": "remove", "value": self.masks()[words]})

    def bands(self):
        """Return the listed bands, as (what, from, to, site)."""
        band = re.compile(r"(?:(\w+): )?(TE|TM|tipper|All data) from (\S+) to (\S+) s.*")
        found = filter(None, map(band.fullmatch, self.masks()))
        return [(*each.groups()[1:], each[1] or "every site") for each in found]

    def click(self, mark):
        toggle(self.state, {mark})

    def leave_out(self, *sites):
        self.state.change(exclude_sites=sites)

    def hollow(self):
        """Return the points that the chosen site's curves show as masked."""
        corrected = self.state.profile.corrected
        return set(
            marks_of(
                corrected.rows, sites_named(corrected.rows, [self.state.site]) & ~corrected.used
            )
        )

    @property
    def problem(self):
        return self.state.problem.object

    def reloaded(self):
        return DataPage(self.catalogue, self.visit.address.shown or self._opened_at)

    def frozen(self):
        """Press Continue and come back. Return the dataset, or None if the page did not go on."""
        self.press("Continue to the inversion")
        there, self.visit.address.go_to = self.visit.address.go_to, ""
        return self.catalogue.datasets.get(int(there.rpartition("=")[2])) if there else None
