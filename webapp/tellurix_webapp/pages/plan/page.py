"""Plan: design a survey that has no data yet, over an earth that is drawn."""

import json

import numpy as np
import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord
from tellurix_engine.appraisal.methods.design.settings import DesignSettings
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Inputs
from tellurix_engine.data.planned import planned_table
from tellurix_engine.data.table import DataTable
from tellurix_engine.earth.meshing.design import TYPICAL_OHM_M, MeshSettings
from tellurix_engine.errors import InputError
from tellurix_engine.physics.setup import set_up
from tellurix_engine.plotting.plot_style import window
from tellurix_engine.prose import KILOMETRES, count
from tellurix_engine.runs.registry import METHODS
from tellurix_engine.runs.request import prepare
from tellurix_webapp.forms.settings_form import SettingsForm, written
from tellurix_webapp.layout import (
    FIELD,
    UNDER_FORM,
    Fold,
    beside_form,
    card,
    column,
    name_field,
    stack,
    submit_button,
)
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.design import beside_section, described
from tellurix_webapp.methods.question import region_in
from tellurix_webapp.pages.plan.surveys import PERIODS_HELP, SITES_HELP, numbers_in, planned_dataset
from tellurix_webapp.plots.sections.section import Zoom, model_section, section_on
from tellurix_webapp.visit import Visit, reporting
from tellurix_webapp.widgets.model_editor import ModelEditor
from tellurix_webapp.widgets.region_drawer import RegionDrawer
from tellurix_webapp.wording import lengths_in

_PURPOSE = "See what a survey would resolve, and where more sites should go, before it is made."
_DRAW = "Drag a box where you expect a body, give it a resistivity, and press Apply."
_TARGET = "The target is the last body that you drew. To aim at another place, draw it here."
_FOLDED = ("prepare", "prior_decades")
_OWN = ("region", "edits", "planned", "sites_m", "periods_s")


def page(visit: Visit) -> Viewable:
    parent_id = visit.number("parent")
    parent = None if parent_id is None else visit.catalogue.runs.get(parent_id)
    is_plan = parent and "plan" in METHODS[parent.method].settings.groups()
    return _PlanPage(visit, parent if is_plan else None).view


class _PlanPage:
    def __init__(self, visit: Visit, parent: RunRecord | None) -> None:
        self._visit, self._parent = visit, parent
        sites, periods = "0 to 30 every 3", "0.01 to 1000 in 16"
        self._initial: Json = {"start_resistivity": TYPICAL_OHM_M}
        if parent:
            data, self._initial = visit.catalogue.datasets.data(parent.dataset_id), parent.settings
            sites, periods = (
                written(np.unique(values).tolist()).strip("[]")
                for values in (data.site_y_m / 1e3, data.period_s)
            )
        self._opened = values = self._initial | visit.mapping("settings")
        self._sites, self._periods = (
            pn.widgets.TextInput(label=label, value=typed, description=tip, **FIELD)
            for label, typed, tip in (
                ("Sites (km)", visit.word("sites") or sites, SITES_HELP),
                ("Periods (s)", visit.word("periods") or periods, PERIODS_HELP),
            )
        )
        for field in (self._sites, self._periods):
            field.param.watch(lambda _: self._changed(), "value")
        # The starting half-space is the background here, and so belongs with the survey.
        others = set(MeshSettings.fields()) - {"start_resistivity"}
        mesh = SettingsForm(MeshSettings, values, self._changed, others)
        background = mesh.fields["start_resistivity"]
        background.param.update(label="Background (Ωm)", description=None, placeholder="100")
        self._forms = (
            mesh,
            SettingsForm(DesignSettings, values, self._changed, [*_OWN, *mesh.fields], _FOLDED),
        )
        self._name = name_field("Name of the plan", visit.word("name"), self._changed)
        self._problem, self._about, self._drawings = text(), text(), stack()
        start = submit_button(
            visit, self._problem, "Assess the plan", self._submit, primary=True, **UNDER_FORM
        )

        self._tools: tuple[ModelEditor, RegionDrawer] | None = None
        self._drawn_for: object = None
        self._target, aimed = column(), bool(values.get("region")) and not parent
        fold = Fold("Aim at another target", text("hint", _TARGET), self._target, is_open=aimed)
        self._describe()
        survey, settings = [self._sites, self._periods, background], self._forms[1]
        self.view = stack(
            text("heading", "Plan a survey", _PURPOSE),
            beside_form(
                [*survey, settings.basic(), self._name, start, settings.advanced()],
                column(self._problem, self._about, self._drawings),
                card(fold.view),
            ),
        )

    def _drawn(self) -> Json:
        """Return the bodies, and the target if one has been drawn."""
        if self._tools is None:
            return {"edits": self._opened.get("edits") or [], "region": self._opened.get("region")}
        return {"edits": self._tools[0].values(), "region": self._tools[1].region}

    def _typed(self) -> Json:
        return self._forms[0].values() | self._forms[1].values() | {"planned": True}

    def _table(self, settings: MeshSettings) -> DataTable:
        places = 1e3 * numbers_in(self._sites.value, periods=False)
        periods = numbers_in(self._periods.value, periods=True)
        return planned_table(places, periods, settings.start_resistivity or TYPICAL_OHM_M)

    def _prepare(self) -> tuple[Inputs, DesignSettings] | None:
        """Bring the sections up to date, and return what to run once there is a target."""
        # The mesh does not depend on the target, so any region will do until there is one.
        settings = DesignSettings.parse(self._typed() | {"region": [0, 1, 0, 1]})
        table, drawn = self._table(settings.mesh), self._drawn()
        cards = None
        if (survey := (self._sites.value, self._periods.value, settings.mesh)) != self._drawn_for:
            inputs = set_up(table, settings, None).inputs
            background = inputs.problem.model(inputs.parameters)
            zoom = Zoom(window(background, table, region_in(drawn)))
            section = model_section(background, table, 300, zoom)
            earth = section_on(table, zoom, section.scale, 440)
            bodies = ModelEditor(
                earth, inputs, drawn["edits"], self._changed, also_on=section, ohm_m=10
            )
            drawer = section.drawer(region_in(drawn), self._changed)
            self._tools, self._section, self._drawn_for = (bodies, drawer), section, survey
            cards = (
                card(beside_section(bodies.view, earth), title="The earth that you expect"),
                beside_section(drawer.view, section),
            )
        assert self._tools is not None
        self._tools[1].require_whole()
        drawn = self._drawn()
        region = drawn["region"] or (drawn["edits"] and drawn["edits"][-1]["region"])
        self._section.outline(*filter(None, [region]))
        if cards:  # Last: new data reach the browser sooner than a new plot does.
            self._drawings.objects, self._target.objects = [cards[0]], [cards[1]]
        if not region:
            return None
        job = prepare("design", table, settings.to_json() | drawn | {"region": region})
        return job.setup.inputs, DesignSettings.parse(job.settings.to_json())

    def _describe(self) -> None:
        about = None
        with reporting(self._problem), self._forms[1].explaining(), lengths_in(KILOMETRES):
            ready = self._prepare()
            sites = count(len(numbers_in(self._sites.value, periods=False)), "site")
            periods = count(len(numbers_in(self._periods.value, periods=True)), "period")
            about = f"{sites} and {periods}. {described(*ready) if ready else _DRAW}"
        self._about.object = html("notices", [about]) if about else ""

    def _changed(self) -> None:
        usual = {info.name: info.default for info in DesignSettings.describe()} | self._initial
        values = json.loads(json.dumps(self._typed() | self._drawn()))
        self._visit.remember(
            "plan",
            parent=self._parent and self._parent.id,
            name=self._name.value,
            sites=self._sites.value,
            periods=self._periods.value,
            settings={k: v for k, v in values.items() if v != usual[k] and k != "planned"},
        )
        self._describe()  # Last, so that a reload keeps whatever the page has shown.

    def _submit(self) -> None:
        with self._forms[1].explaining():
            if (ready := self._prepare()) is None:
                self._about.object = ""
                raise InputError(f"There is no target yet. {_DRAW}")
            _, settings = ready
            assert self._tools is not None
            self._tools[0].require_applied()
            table = self._table(settings.mesh)
            run = self._visit.catalogue.runs.submit(
                planned_dataset(self._visit.catalogue, table, settings.data).id,
                "design",
                settings.to_json(),
                self._name.value.strip() or f"Plan of {count(len(table.sites), 'site')}",
                self._parent.id if self._parent else None,
            )
            self._visit.go("run", id=run.id)


OFF_THE_BAR = {"Plan": ("plan", page)}
