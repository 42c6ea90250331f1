"""What to measure next? Survey design."""

from collections.abc import Callable

from panel.viewable import Viewable

from engine.appraisal import design
from engine.appraisal.design_brief import DesignSettings, make_brief
from engine.conventions import Json
from engine.data.prose import count, plain
from engine.method import Inputs
from engine.registry import Job
from webapp.editor import ModelEditor
from webapp.layout import card, column, row
from webapp.markup import text
from webapp.plots.section import Section
from webapp.questions.question import Question, Workbench

_WHAT_IF = "Draw a body here to design for an earth that holds it."


def beside_section(controls: Viewable, section: Section) -> Viewable:
    return row(column(controls, width=290, sizing_mode=None), section.view)


class Bodies:
    """An editor on a section of its own, as a drag on the main one draws the target."""

    def __init__(
        self, main: Section, inputs: Inputs, edits: object, on_change: Callable[[], None]
    ) -> None:
        assert inputs.survey
        section = Section(inputs.survey.data, main.zoom, main.scale, 290)
        self._editor = ModelEditor(section, inputs, edits, on_change, also_on=main)
        self.view = beside_section(self._editor.view, section)

    def values(self) -> list[Json]:
        return self._editor.values()

    def require_applied(self) -> None:
        self._editor.require_applied()


def described(job: Job) -> str:
    assert isinstance(job.settings, DesignSettings)
    brief = make_brief(job.setup.inputs, job.settings)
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
    suits_layers = False
    label = "What to measure next?"
    action = "Weigh the data, rank the sites"
    region = "needed"
    own = ("edits",)

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._bodies = Bodies(
            bench.section, bench.inputs(), bench.values.get("edits"), bench.changed
        )

    def extras(self) -> list[Viewable]:
        return [card(text("hint", _WHAT_IF), self._bodies.view, title="Bodies (optional)")]

    def values(self) -> Json:
        return super().values() | {"edits": self._bodies.values()}

    def require_applied(self) -> None:
        self._bodies.require_applied()

    def describe(self, job: Job) -> str:
        return described(job)


QUESTION = DesignQuestion
