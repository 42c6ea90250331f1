"""Run: watch the misfit and the model change, see the result, take it away."""

import panel as pn
from panel.viewable import Viewable

from tellurix_db.bin.hiding import Binned
from tellurix_db.queue.estimates import Estimates
from tellurix_db.queue.limits import LONG_RUN_S, time_text
from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.duplicates import offer_when
from tellurix_engine.appraisal.stored import earlier_rule
from tellurix_engine.conventions import Json
from tellurix_engine.core.method import Result
from tellurix_engine.earth.model import Model
from tellurix_webapp.layout import WRAPPING, LazyTabs, button, card, column, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.methods.lookup import view_of
from tellurix_webapp.methods.overview import OverviewQuestion
from tellurix_webapp.pages.run.details import details_view, has_own_model, lineage_view
from tellurix_webapp.views import Tabs
from tellurix_webapp.views.iterations import IterationsView
from tellurix_webapp.views.viewers import viewer_class
from tellurix_webapp.visit import Visit, link, reporting
from tellurix_webapp.widgets.clickable import Acts, Clickable
from tellurix_webapp.widgets.deleting import Deleting, binned_view
from tellurix_webapp.widgets.downloads import interim_menu, run_menu
from tellurix_webapp.widgets.fading import fading_control, under_cells
from tellurix_webapp.widgets.summary_button import summary_offer

POLL_MS = 400
_COMPILING = "Compiling the solver. This happens on the first start only, and takes about 20 s."
_SO_FAR = "Not final: these are the answers so far. If you cancel the run, it keeps them."
_KEPT = "What follows is not final: it is what the run had found by then."


# Every page that submits a run leads to this one, which offers an identical finished run.
offer_when(lambda: bool(pn.state.curdoc and pn.state.curdoc.session_context))


def page(visit: Visit) -> Viewable:
    runs = visit.catalogue.runs
    if (run_id := visit.number("id")) is not None:
        try:
            return _RunPage(visit, runs.get(run_id)).view
        except Binned as binned:
            return binned_view(visit, binned.kind, binned.id)
    if latest := runs.search(limit=1).runs:
        visit.assume(id=latest[0].id)
        return _RunPage(visit, latest[0]).view
    return stack(
        text("heading", "Run", "Watch an inversion, and see how its model fits."),
        card(text("empty", "Nothing has been run yet.", "Start an inversion", "invert")),
    )


class _RunPage:
    def __init__(self, visit: Visit, run: RunRecord) -> None:
        self._visit, self._run, self._view = visit, run, view_of(run.method)
        self._may_edit = visit.catalogue.may("edit", run.project)
        self._may_run = visit.catalogue.may("run", run.project)
        self._actions, self._problem, self._progress = text(), text(), text()
        self._actions.param.update(sizing_mode=None, styles={"flex": "none"})
        deleting = Deleting(visit, self._problem, lambda: visit.go("bin", run=run.id))
        acts: Acts = {"star": self._star, "delete": lambda _: deleting.ask("run", [run.id])}
        self._heading = Clickable(acts, self._problem)
        self._cancel = button("Cancel")
        self._cancel.on_click(lambda _: self._stop())
        self._body, self._tally = column(), text()
        self._estimate, self._answers = text(), column()
        self._interim_summary: Json | None = None
        self._menu = pn.Row(styles={"flex": "none", "z-index": "20"})
        self._show_heading(run)
        if run.held:
            self._body.objects = self._offer()
        elif run.state.is_over:
            self._show_outcome()
        else:
            self._watch()
        self._heading.styles = {"flex": "1 1 540px"}
        buttons = row(self._actions, self._menu, self._cancel, sizing_mode=None)
        top = row(self._heading, buttons, margin=(0, 0, 8, 0), styles=WRAPPING)
        self.view = column(top, self._problem, deleting.view, self._body)

    def _show_heading(self, run: RunRecord) -> None:
        self._run = run
        others = link("catalogue", dataset=run.dataset_id, compare=run.id)
        links = [("Compare with…", others)] if has_own_model(run) else []
        self._heading.show("catalogue.run_heading", run, self._may_edit, links)
        self._cancel.visible = self._may_edit and not run.state.is_over
        steps = (
            self._view.next_steps(self._visit, run) if run.state.is_over and self._may_run else []
        )
        if self._has_report():
            steps.append(("Report", f"api/runs/{run.id}/report.html"))
        lead = not (run.held or self._offers_summary())
        self._actions.object = html("actions", steps, lead=lead) if steps else ""

    def _has_report(self) -> bool:
        """Whether the run finished, or was stopped and kept its answers so far."""
        run, runs = self._run, self._visit.catalogue.runs
        is_finished = run.state == RunState.FINISHED
        return is_finished or (run.state.is_over and bool(runs.interim_summary(run.id)))

    def _offers_summary(self) -> bool:
        run = self._run
        is_model = run.kind == "inversion" and run.state == RunState.FINISHED
        return is_model and OverviewQuestion.suits(self._visit.catalogue.runs.model(run.id))

    def _star(self, _: str) -> None:
        self._show_heading(self._visit.catalogue.runs.star(self._run.id, not self._run.starred))

    def _offer(self) -> list[Viewable]:
        """Offer an identical finished run in place of this one, if there is one."""
        visit, runs, run = self._visit, self._visit.catalogue.runs, self._run
        if (duplicate := runs.duplicate(run.id)) is None and not run.held:
            return []

        def compute(_: str) -> None:
            if not visit.is_leaving:
                visit.go("run", id=runs.compute_again(run.id).id, again=1)

        def drop(duplicate_id: str) -> None:
            runs.cancel(run.id)
            visit.go("run", id=int(duplicate_id))

        offer = Clickable({"compute": compute, "drop": drop}, self._problem)
        offer.show("catalogue.duplicate", run, duplicate, self._may_edit)
        return [offer]

    def _live_view(self) -> IterationsView:
        catalogue = self._visit.catalogue
        return IterationsView(
            catalogue.runs, self._run, catalogue.datasets.data(self._run.dataset_id)
        )

    def _watch(self) -> None:
        iterations = self._live_view()
        progress, live = column(self._progress, self._tally, self._estimate), card(iterations.view)
        progress.append(self._answers)
        parts = stack(progress, live) if self._run.kind == "inversion" else stack(progress)
        self._body.objects = [*([] if self._visit.word("again") else self._offer()), parts]

        def poll() -> None:
            if self._run.state.is_over:
                return
            with reporting(self._problem):
                self._show_heading(self._visit.catalogue.runs.get(self._run.id))
                if self._run.state.is_over:
                    timer.stop()
                    self._show_outcome()
                else:
                    self._show_progress()
                    if live in parts:
                        iterations.update()
                    elif self._visit.catalogue.runs.steps(self._run.id):
                        iterations.update()
                        parts.append(live)

        self._show_progress()
        timer = pn.state.add_periodic_callback(poll, POLL_MS, start=False)
        pn.state.onload(timer.start)

    def _show_progress(self) -> None:
        run = self._run
        message = run.message
        if run.state == RunState.QUEUED:
            place = f"{message} It is number {run.queue_position} in the queue."
            message = _COMPILING if self._visit.is_compiling() else place
        self._progress.object = html("progress", message, run.fraction)
        catalogue, hint = self._visit.catalogue, "The run goes on if you close this tab."
        if (seconds := Estimates(catalogue.database).seconds(run.id) or 0) >= LONG_RUN_S:
            hint = f"Estimated: {time_text(seconds)} in all, on one core. {hint}"
        self._estimate.object = html("hint", hint)
        summary = catalogue.runs.interim_summary(run.id)
        so_far = [] if summary else self._view.so_far(self._visit, run)
        self._tally.object = html("notices", so_far)
        if summary != self._interim_summary and (interim := catalogue.runs.interim(run.id)):
            self._interim_summary = interim.summary
            outcome, tabs = self._interim_view(interim)
            mark = text("notices", [_SO_FAR], "warning")
            self._answers.objects = [mark, outcome, card(LazyTabs(tabs).view)]

    def _interim_view(self, interim: Result) -> tuple[Viewable, Tabs]:
        self._menu.objects = [interim_menu(self._run, interim)]
        return self._view.finished(self._visit, self._run, interim)

    def _show_outcome(self) -> None:
        run = self._run
        outcome: Viewable
        tabs: Tabs = {}
        notes: tuple[str, ...] = ()
        shown: Model | None = None
        result: Result | None = None
        if run.state == RunState.FINISHED:
            result = self._visit.catalogue.runs.result(run.id)
            outcome, tabs = self._view.finished(self._visit, run, result)
            if earlier := earlier_rule(run.method, run.settings):
                outcome = column(text("notices", earlier, "warning"), outcome)
            notes, self._menu.objects = result.notes, [run_menu(run, result)]
            shown = result.model
            if self._offers_summary():
                outcome = row(outcome, *summary_offer(self._visit, run, self._problem))
        else:
            runs = self._visit.catalogue.runs
            interim = runs.interim(run.id)
            left = (
                self._interim_view(interim) if interim else self._view.unfinished(self._visit, run)
            )
            if interim:
                shown, notes = interim.model, interim.notes
            elif left and run.model_run_id:
                shown = runs.model(run.model_run_id)
            elif runs.steps(run.id):
                shown = runs.step_model(run.id)
            kept = f" {_KEPT}" if interim else ""
            if run.state == RunState.FAILED:
                outcome = text("notices", [f"The run failed. {run.error}{kept}"], "error")
            else:
                kept = " Any finished iterations are kept." if run.kind == "inversion" else kept
                outcome = text("notices", [f"The run was cancelled.{kept}"], "warning")
            if left:
                outcome, tabs = column(outcome, left[0]), left[1]
            else:
                outcome = column(outcome, text("notices", self._view.so_far(self._visit, run)))
        if not tabs and self._visit.catalogue.runs.steps(run.id):
            iterations = self._live_view()
            iterations.update()
            tabs = {"Iterations": lambda: iterations.view}
        tabs["Settings, notes and log"] = lambda: details_view(
            self._visit, self._run, result, self._show_heading
        )
        tabs["Lineage"] = lambda: lineage_view(self._visit, self._run)
        can_fade = shown and viewer_class(shown).can_fade
        parts = LazyTabs(tabs).view
        fading = [under_cells(fading_control(self._visit, run), parts)] if can_fade else []
        details = card(parts, *fading, styles={"padding-top": "6px"})
        self._body.objects = [outcome, text("run_notes", notes), details]

    def _stop(self) -> None:
        with reporting(self._problem):
            self._visit.catalogue.runs.cancel(self._run.id)
