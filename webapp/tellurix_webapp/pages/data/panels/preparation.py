"""The Data page's list of what the automatic preparation will do, with a switch for each step."""

import panel as pn

from tellurix_engine.data.preparation.dimensionality import skews
from tellurix_engine.data.preparation.pipeline import (
    SECTION_STEPS,
    Prepared,
    prepare_array,
    prepare_data,
)
from tellurix_engine.data.preparation.steps import STEPS, TITLES, StepName
from tellurix_engine.data.processing.fitted import FitSettings
from tellurix_engine.prose import count
from tellurix_webapp.layout import column, row
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.data.fields import bound
from tellurix_webapp.pages.data.state import PageState
from tellurix_webapp.visit import reporting

_ABOUT = (
    "A run with the default settings takes these steps, after your own choices. The files are "
    "never changed."
)
_OF_LINES = ("strike", *SECTION_STEPS)


class PreparationTab:
    def __init__(self, state: PageState) -> None:
        self._state, self._finding, self._refusal = state, text(), text()
        self._reasons = {step: text() for step in STEPS}
        whole = bound(
            state,
            pn.widgets.Checkbox(label="Prepare the data automatically", margin=(8, 0)),
            lambda: state.settings.prepare == "auto",
            lambda is_on: state.change(prepare=None if is_on else "none"),
        )
        self._steps = column(*(row(self._switch(step), self._reasons[step]) for step in STEPS))
        self.view = column(self._finding, whole, self._refusal, self._steps)

    def show(self) -> None:
        state, profile = self._state, self._state.profile
        assert profile is not None
        self._finding.object = html("notices", [f"{skews(profile.judged).sentence()} {_ABOUT}"])
        self._steps.visible = state.settings.prepare == "auto"
        prepared, fit = None, FitSettings.parse(state.floors.to_json())
        with reporting(self._refusal):
            is_line = len(profile.data.sites) > 1
            if state.is_array:
                prepared = prepare_array(profile.data, fit)
            else:
                prepared = prepare_data(profile.data, fit, "section" if is_line else "layers")
        for step, pane in self._reasons.items():
            pane.object = self._account(step, prepared) if prepared else ""

    def _switch(self, step: StepName) -> pn.widgets.Checkbox:
        state = self._state

        def write(is_on: bool) -> None:
            others = [other for other in state.settings.skip_steps if other != step]
            state.change(skip_steps=others if is_on else [*others, step])

        box = pn.widgets.Checkbox(label=TITLES[step], width=270, margin=(4, 0))
        return bound(state, box, lambda: step not in state.settings.skip_steps, write)

    def _account(self, step: StepName, prepared: Prepared) -> str:
        assert self._state.profile is not None
        if taken := [each for each in prepared.table.record.steps if each.step == step]:
            told = [(each.reason, count(each.data, "value")) for each in taken]
            return html("data.step", told)
        settings = self._state.settings
        own = settings.model_copy(update={"skip_steps": []}).record(()).skipped
        if step in own or (step == "strike" and settings.strike_deg is not None):
            return html("data.no_step", "Your own choice holds.")
        if step in settings.skip_steps:
            return html("data.no_step", "Turned off.")
        if step in _OF_LINES and len(self._state.profile.data.sites) == 1:
            return html("data.no_step", "Not taken for one site.")
        if step in ("strike", "distortion", "skew") and self._state.is_array:
            return html("data.no_step", "Not taken for an array.")
        if step == "target":
            aim = f"The run aims at RMS {prepared.noise_rms or 1:g}"
            return html("data.no_step", f"{aim}, and settles for more if the data allow no better.")
        return html("data.no_step", "There is no good one." if step == "tipper" else "Not needed.")
