"""What to measure next? Survey design."""

from collections.abc import Callable

from panel.viewable import Viewable
from pydantic import TypeAdapter

from engine.appraisal import design
from engine.appraisal.edits import Edit, apply_edits
from engine.conventions import Json
from engine.data.prose import count, plain
from engine.method import FitSettings, Inputs
from engine.physics.setup import set_up
from engine.registry import Job
from webapp.editor import ModelEditor
from webapp.layout import card, column, row
from webapp.markup import text
from webapp.plots.section import Section
from webapp.questions.question import Question, Workbench

_EDITS = TypeAdapter(list[Edit])
_WHAT_IF = "Draw a body here to design for an earth that holds it."


def model_inputs(bench: Workbench) -> Inputs:
    """Return the problem and the model of the run that is appraised."""
    fitted = FitSettings.parse({k: bench.base.settings[k] for k in FitSettings.model_fields})
    data = bench.visit.catalogue.datasets.data(bench.base.dataset_id)
    return set_up(data, fitted, bench.result.model).inputs


def beside_section(controls: Viewable, section: Section) -> Viewable:
    return row(column(controls, width=290, sizing_mode=None), section.view)


class Bodies:
    """An editor on a section of its own, as a drag on the main one draws the target."""

    def __init__(
        self, main: Section, inputs: Inputs, edits: object, on_change: Callable[[], None]
    ) -> None:
        assert inputs.survey
        self._inputs, self._on_change = inputs, on_change
        section = Section(inputs.survey.data, main.zoom, main.scale, 290)
        self._sections = main, section
        self._editor = ModelEditor(section, inputs, edits, self._changed)
        self.view = beside_section(self._editor.view, section)
        self._show()

    def values(self) -> list[Json]:
        return self._editor.values()

    def _changed(self) -> None:
        self._show()
        self._on_change()

    def _show(self) -> None:
        problem, edits = self._inputs.problem, _EDITS.validate_python(self.values())
        model = problem.model(apply_edits(edits, self._inputs.parameters, problem.geometry)[0])
        for section in self._sections:
            section.show_model(model)
            section.fit_colours(model)


def described(job: Job) -> str:
    assert isinstance(job.settings, design.DesignSettings)
    brief = design.make_brief(job.setup.inputs, job.settings)
    places = brief.candidates_m / 1e3
    ranked = (
        f", and picks {count(job.settings.new_sites, 'new site')} among {len(places)} places "
        f"from {plain(places[0])} to {plain(places[-1])} km"
    )
    return (
        f"The target holds {count(int((brief.weights > 0).sum()), 'cell')}. The run shows what "
        f"each mode and period band resolves{ranked if job.settings.new_sites else ''}."
    )


class DesignQuestion(Question):
    method = design.METHOD
    label = "What to measure next?"
    action = "Weigh the data, rank the sites"
    region = "needed"
    own = ("edits",)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bodies = Bodies(
            bench.section, model_inputs(bench), bench.values.get("edits"), bench.changed
        )

    def extras(self) -> list[Viewable]:
        return [card(text("hint", _WHAT_IF), self._bodies.view, title="Bodies (optional)")]

    def values(self) -> Json:
        return super().values() | {"edits": self._bodies.values()}

    def describe(self, job: Job) -> str:
        return described(job)


QUESTION = DesignQuestion
