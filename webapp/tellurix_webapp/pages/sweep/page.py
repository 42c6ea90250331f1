"""Sweep: the runs of one setting's values, or of every method, as a curve and side by side."""

import panel as pn
from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.sweeps import SweepRecord, Sweeps
from tellurix_engine.prose import count
from tellurix_engine.runs.sweeps import L_SURFACE
from tellurix_webapp.layout import LazyTabs, button, card, column, if_may_run, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.sweep import words
from tellurix_webapp.pages.sweep.surface import Surface
from tellurix_webapp.views.model_set import ModelSet
from tellurix_webapp.visit import Visit, link, reporting

_POLL_MS = 1000
_PURPOSES = {
    None: "What the methods agree on is more likely to be real.",
    L_SURFACE: "How the fit trades against structure and against anisotropy.",
}


def page(visit: Visit) -> Viewable:
    if (id := visit.number("id")) is None:
        return card(
            text("empty", "A sweep is started on the Invert page.", "Go to Invert", "invert")
        )
    return _SweepPage(visit, id).view


class _SweepPage:
    def __init__(self, visit: Visit, id: int) -> None:
        self._visit, self._sweeps = visit, Sweeps(visit.catalogue.database)
        sweep = self._sweeps.get(id)
        visit.assume(dataset=sweep.dataset_id)
        self._problem, self._progress, self._runs, self._body = text(), text(), text(), stack()
        self._cancel = button("Cancel the rest", on_click=lambda _: self._stop(id))
        purpose = _PURPOSES.get(sweep.setting, "How the model changes with one setting.")
        self.view = stack(
            row(text("heading", words.name_of(sweep), purpose), self._cancel),
            column(self._problem, self._progress, self._body),
            card(self._runs, title="Its runs"),
        )

        def poll() -> None:
            with reporting(self._problem):
                if timer.running and not self._show(self._sweeps.get(id)):
                    timer.stop()

        timer = pn.state.add_periodic_callback(poll, _POLL_MS, start=False)
        if self._show(sweep):
            pn.state.onload(timer.start)

    def _stop(self, id: int) -> None:
        with reporting(self._problem):
            for run in self._sweeps.get(id).runs:
                self._visit.catalogue.runs.cancel(run.id)

    def _show(self, sweep: SweepRecord) -> bool:
        """Show the state of the runs, and return whether any has yet to end."""
        going = [run for run in sweep.runs if not run.state.is_over]
        rows = [(words.value_of(run, sweep.setting), run) for run in sweep.runs]
        self._runs.object = html("invert.swept", words.title_of(sweep), rows)
        self._cancel.visible = any(self._visit.catalogue.may("edit", r.project) for r in going[:1])
        if going:
            ended = len(sweep.runs) - len(going)
            fraction = (ended + sum(run.fraction or 0 for run in going)) / len(sweep.runs)
            self._progress.object = html(
                "progress", f"{ended} of {len(sweep.runs)} runs have ended.", fraction
            )
            return True
        done = [run for run in sweep.runs if run.state == RunState.FINISHED]
        lost = len(sweep.runs) - len(done)
        notices = [f"{count(lost, 'run')} did not finish."] if lost else []
        self._progress.object = html("notices", notices, "warning")
        if done:
            best = words.closest(done)
            answer = text("verdict", "not_required", *words.finding(sweep, done))
            onward = text("actions", [(f"Appraise run {best.id}", link("appraise", run=best.id))])
            onward.param.update(sizing_mode=None, align="center", css_classes=["text", "snug"])
            self._body.objects = [
                row(answer, *if_may_run(self._visit, best.project, onward)),
                card(self._outcome(done, sweep)),
            ]
        return False

    def _outcome(self, runs: list[RunRecord], sweep: SweepRecord) -> Viewable:
        setting = sweep.setting
        results = [self._visit.catalogue.runs.result(run.id) for run in runs]
        if setting == L_SURFACE:
            return Surface(runs, results).view
        labels = [words.value_of(run, setting) for run in runs]
        models = ModelSet(runs, results, labels, setting, words.title_of(sweep))
        curve = {"Curve": models.curve}
        tabs = {"Where they agree": models.agreement, "Side by side": models.side_by_side}
        return LazyTabs(curve | tabs if setting else tabs | curve).view


OFF_THE_BAR = {"Sweep": ("sweep", page)}
