"""Data: look at a survey, choose its line, strike, floors and masks, and freeze a dataset."""

import panel as pn
from panel.viewable import Viewable

from db.records import SurveyRecord
from db.text import MAX_NAME
from engine.conventions import Json
from engine.data.profile import Profile, ProfileSettings, build_profile
from engine.data.prose import count, listing, plain
from engine.method import FitSettings
from webapp.forms import SettingsForm
from webapp.layout import FIELD, LazyTabs, beside_form, button, card, column, row, stack
from webapp.markup import html, text
from webapp.pages.data_curves import CurvesTab, Masks
from webapp.plots.pseudosection import data_pseudosections
from webapp.plots.style import shown_holoviews
from webapp.upload import upload_card
from webapp.visit import Visit, reporting

_FLOORS = ("error_floor", "tipper_floor")
_NAMED_FAILURES = 3


def page(visit: Visit) -> Viewable:
    catalogue, choices = visit.catalogue, visit.mapping("choices")
    survey_id = visit.number("survey")
    if (dataset_id := visit.number("dataset")) is not None:
        dataset = catalogue.datasets.get(dataset_id)
        survey_id = dataset.survey_id
        choices = dataset.settings | {name: getattr(dataset, name) for name in _FLOORS}
    if survey_id is not None:
        return _SurveyPage(visit, catalogue.surveys.get(survey_id), choices).view
    return stack(
        text("heading", "Data", "Upload a profile, or open a survey to see its curves."),
        upload_card(),
        card(text("surveys", catalogue.surveys.list()), title="Surveys"),
    )


class _SurveyPage:
    def __init__(self, visit: Visit, survey: SurveyRecord, choices: Json) -> None:
        self._visit, self._survey = visit, survey
        self._table = visit.catalogue.surveys.data(survey.id)
        self._profile: Profile | None = None
        marked = ProfileSettings.parse({k: choices[k] for k in Masks.SETTINGS if k in choices})
        self._masks = Masks(set(marked.exclude_sites), set(marked.masked))
        self._form = SettingsForm(ProfileSettings, choices, self._update, omit=Masks.SETTINGS)
        self._floors = SettingsForm(FitSettings, choices, self._update, omit=["modes"])
        self._name = pn.widgets.TextInput(label="Dataset name", value=self._new_name(), **FIELD)
        self._problem, self._warnings, self._marks = text(), text(), text()
        proceed = button(
            "Continue to the inversion", True, sizing_mode="stretch_width", margin=(8, 0, 4, 0)
        )
        proceed.on_click(lambda _: self._freeze())

        self._build()
        self._curves = CurvesTab(self._table, self._profile, self._masks, self._update)
        self._tabs = LazyTabs(
            {
                "Map and curves": lambda: self._curves.view,
                "Pseudosections": self._pseudosections,
                f"Files ({len(survey.files)})": lambda: text("files", survey.files),
                "Datasets": lambda: text("datasets", visit.catalogue.datasets.list(survey.id)),
            }
        )
        self._describe()
        fields = self._form.fields
        form = [
            row(fields["line_azimuth_deg"], fields["strike_deg"]),
            row(fields["min_period_s"], fields["max_period_s"]),
            row(*self._floors.fields.values()),
            self._marks,
            self._name,
            proceed,
            text("hint", "This freezes the choices as a dataset. The uploaded files never change."),
        ]
        purpose = "Check the curves, the line and the strike before you invert."
        self.view = stack(
            text("heading", survey.name, purpose),
            beside_form(
                form,
                column(self._problem, self._file_notices(), self._warnings, card(self._tabs.view)),
            ),
        )

    def _new_name(self) -> str:
        frozen = len(self._visit.catalogue.datasets.list(self._survey.id))
        suffix = f", choice {frozen + 1}" if frozen else ""
        return self._survey.name[: MAX_NAME - len(suffix)] + suffix

    def _settings(self) -> tuple[ProfileSettings, FitSettings]:
        profile = ProfileSettings.parse(self._form.values() | self._masks.settings())
        return profile, FitSettings.parse(self._floors.values())

    def _build(self) -> None:
        self._profile = None
        with reporting(self._problem):
            self._profile = build_profile(self._table, self._settings()[0])

    def _update(self) -> None:
        self._build()
        self._describe()
        self._curves.show(self._profile)
        self._tabs.refresh()
        choices = self._form.values() | self._floors.values() | self._masks.settings()
        self._visit.remember("data", survey=self._survey.id, choices=choices)

    def _describe(self) -> None:
        """Show what was chosen for the user where they would choose otherwise."""
        profile, fields = self._profile, self._form.fields
        self._warnings.object = html("notices", profile.warnings if profile else (), "warning")
        for name, periods in (("min", min), ("max", max)):
            fields[f"{name}_period_s"].placeholder = plain(periods(self._table.period_s))
        for name in ("line_azimuth_deg", "strike_deg") if profile else ():
            angle = getattr(profile, name)
            fields[name].placeholder = "not known" if angle is None else f"{angle:.1f} (auto)"
        marks = [f"Left out: {listing(sorted(self._masks.sites))}."] * bool(self._masks.sites)
        marks += [f"{count(len(self._masks.points), 'point')} masked."] * bool(self._masks.points)
        self._marks.object = html("hint", " ".join(marks)) if marks else ""

    def _file_notices(self) -> Viewable:
        files = self._survey.files
        failed = [report for report in files if report.status == "failed"]
        causes = [
            f"{r.name} could not be read. {' '.join(r.notes)}" for r in failed[:_NAMED_FAILURES]
        ]
        if rest := len(failed) - len(causes):
            causes.append(f"{count(rest, 'more file')} could not be read: see the Files tab.")
        skipped = [report.name for report in files if report.status == "skipped"]
        notes = [f"Skipped {listing(skipped, 4)}: see the Files tab for why."] * bool(skipped)
        return column(text("notices", causes, "warning"), text("notices", notes))

    def _pseudosections(self) -> Viewable:
        if self._profile is None:
            return text("hint", "Pseudosections need a profile: see the message above.")
        rows = data_pseudosections(self._profile.data, 280)
        return column(*(row(*map(shown_holoviews, plots)) for plots in rows))

    def _freeze(self) -> None:
        if self._visit.is_leaving:
            return
        with reporting(self._problem):
            settings, floors = self._settings()
            wanted = settings.to_json(), floors.error_floor, floors.tipper_floor
            datasets = self._visit.catalogue.datasets
            named = self._name.value != self._new_name()
            for dataset in datasets.list(self._survey.id):
                same = (dataset.settings, dataset.error_floor, dataset.tipper_floor) == wanted
                if same and (not named or dataset.name == self._name.value):
                    break
            else:
                dataset = datasets.freeze(self._survey.id, self._name.value, settings, *wanted[1:])
            self._visit.go("invert", dataset=dataset.id)
