"""Would it be found? The recovery test."""

from dataclasses import replace

import numpy as np
import panel as pn
from panel.viewable import Viewable

from engine.appraisal import recovery
from engine.appraisal.recovery_patterns import RecoverySettings, background_of, make_pattern
from engine.conventions import Json
from engine.data.prose import count
from engine.registry import Job
from webapp.editor import ModelEditor
from webapp.forms import SettingsForm
from webapp.layout import FIELD, column
from webapp.markup import text
from webapp.questions.question import Question, Workbench
from webapp.visit import reporting

_BOARD, _BODIES = "A checkerboard", "Drawn bodies"
_BACKGROUND = ("background", "background_resistivity")
_CHECKERS = ("checker_width_m", "checker_height_m", "checker_contrast")


class RecoveryQuestion(Question):
    method = recovery.METHOD
    label = "Would it be found?"
    action = "Bury it and invert"
    own = ("edits", *_BACKGROUND, *_CHECKERS)
    inverts = True

    def __init__(self, bench: Workbench) -> None:
        super().__init__(bench)
        self._inputs, self._problem = bench.inputs(), text()
        others = set(RecoverySettings.model_fields) - {*_BACKGROUND, *_CHECKERS}
        self._form = SettingsForm(RecoverySettings, bench.values, self._changed, others)
        edits = bench.values.get("edits")
        self._editor = ModelEditor(bench.section, self._inputs, edits, bench.changed)
        self._pattern = pn.widgets.RadioButtonGroup(
            options=[_BOARD, _BODIES], value=_BODIES if edits else _BOARD, **FIELD
        )
        self._pattern.param.watch(lambda _: self._changed(), "value")
        self._checkers = self._form.basic(omit=[*_BACKGROUND, *_CHECKERS[: self.is_layered]])
        self._arrange()

    def controls(self) -> list[Viewable]:
        background = column(*(self._form.fields[name] for name in _BACKGROUND))
        choices = [self._pattern, self._checkers, self._editor.view, background]
        return [text("label", "What to bury"), *choices, self._problem]

    def values(self) -> Json:
        drawn = self._pattern.value == _BODIES
        return self._form.values() | {"edits": self._editor.values() if drawn else []}

    def require_applied(self) -> None:
        if self._pattern.value == _BODIES:
            self._editor.require_applied()

    def missing(self) -> str | None:
        if self._pattern.value == _BODIES and not self._editor.values():
            return "Drag a box in the section, give it a resistivity, and press Apply."
        return None

    def describe(self, job: Job) -> str:
        assert isinstance(job.settings, RecoverySettings)
        pattern = make_pattern(job.setup.inputs, job.settings)
        model = job.setup.inputs.problem.model(pattern.parameters)
        self.bench.section.show_model(model)
        self.bench.section.fit_colours(model, holding=np.exp(pattern.parameters[pattern.part >= 0]))
        near = " and the reference model" * bool(self.bench.base.reference_run_id)
        return (
            f"This is the model to recover, with {count(int((pattern.part >= 0).sum()), 'cell')} "
            "changed. Its data get the survey's own sites, periods and relative errors, and are "
            f"inverted from a half-space with the settings{near} of run {self.bench.base.id}."
        )

    def run_name(self, settings: Json) -> str:
        return f"Recovery of {'drawn bodies' if settings['edits'] else 'a checkerboard'}"

    def _changed(self) -> None:
        self._arrange()
        self.bench.changed()

    def _arrange(self) -> None:
        """Show the fields that apply, and draw on the background that is chosen."""
        drawn, typed = self._pattern.value == _BODIES, self._form.values()
        self._editor.view.visible, self._checkers.visible = drawn, not drawn
        self._form.fields["background_resistivity"].visible = typed["background"] != "model"
        self._problem.visible = self.missing() is not None  # Otherwise the page reports it.
        with reporting(self._problem), self._form.explaining():
            settings = RecoverySettings.parse({k: typed[k] for k in _BACKGROUND if k in typed})
            background = background_of(self._inputs, settings)
            self._editor.start_from(replace(self._inputs, parameters=background))


QUESTION = RecoveryQuestion
