"""Sweep: the runs of one setting's values, or of every method, as a curve and side by side."""

import panel as pn
from bokeh.models import LinearColorMapper
from panel.viewable import Viewable

from tellurix_db.records import RunRecord, RunState
from tellurix_db.runs.sweeps import SweepRecord, Sweeps
from tellurix_engine.appraisal.comparison.models import agreement
from tellurix_engine.core.method import Result
from tellurix_engine.plotting import plot_style
from tellurix_engine.plotting.comparison.volumes import MOST_SPREAD
from tellurix_engine.plotting.sweep import points
from tellurix_engine.prose import count
from tellurix_engine.runs.sweeps import L_SURFACE
from tellurix_webapp.layout import LazyTabs, button, card, column, in_pairs, row, stack
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.compare.volumes import VolumeComparison
from tellurix_webapp.pages.sweep.surface import Surface
from tellurix_webapp.plots.charts.point_choice import point_choice
from tellurix_webapp.plots.charts.sweep_curve import sweep_curve
from tellurix_webapp.plots.sections.section import Scale, Section, Zoom, resistivity_scale
from tellurix_webapp.plots.style import shown
from tellurix_webapp.visit import Visit, link, reporting

_POLL_MS, _SIDE_BY_SIDE = 1000, 12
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
        self._problem, self._progress, self._runs, self._body = text(), text(), text(), column()
        self._cancel = button("Cancel the rest")
        self._cancel.on_click(lambda _: self._stop(id))
        purpose = _PURPOSES.get(sweep.setting, "How the model changes with one setting.")
        self.view = stack(
            row(text("heading", sweep.name, purpose), self._cancel),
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
        self._runs.object, self._cancel.visible = (
            html("runs", sweep.runs, "They have been deleted."),
            bool(going),
        )
        if going:
            ended = len(sweep.runs) - len(going)
            fraction = (ended + sum(run.fraction or 0 for run in going)) / len(sweep.runs)
            self._progress.object = html(
                "progress", f"{ended} of {len(sweep.runs)} runs have ended.", fraction
            )
            return True
        done = [run for run in sweep.runs if run.state == RunState.FINISHED]
        lost = len(sweep.runs) - len(done)
        self._progress.object = html(
            "notices", [f"{count(lost, 'run')} did not finish."] * bool(lost), "warning"
        )
        if done and self._visit.catalogue.runs.is_volume(done[0].id):
            results = [self._visit.catalogue.runs.result(run.id) for run in done]
            views = VolumeComparison(done, results, sweep.setting)
            tabs = {
                "Side by side": views.side_by_side,
                "Where they agree": views.agreement,
                "Curve": views.curve,
            }
            self._body.objects = [card(LazyTabs(tabs).view)]
        elif done and sweep.setting == L_SURFACE:
            results = [self._visit.catalogue.runs.result(run.id) for run in done]
            self._body.objects = [card(Surface(done, results).view)]
        elif done:
            self._body.objects = [card(_Outcome(self._visit, sweep, done).view)]
        return False


class _Outcome:
    def __init__(self, visit: Visit, sweep: SweepRecord, runs: list[RunRecord]) -> None:
        self._visit, self._sweep, self._runs = visit, sweep, runs
        self._results: list[Result] = [visit.catalogue.runs.result(run.id) for run in runs]
        self._points = points(self._results, sweep.setting)
        self._labels = [f"{point['value']!s:.24}" for point in self._points]
        first = self._results[0]
        self._zoom = Zoom(plot_style.window(first.model, first.observed))
        in_view = (plot_style.in_view(result.model, self._zoom.window) for result in self._results)
        self._colours = resistivity_scale(*plot_style.colour_range(in_view))
        tabs = {
            "Curve": self._curve,
            "Where they agree": self._agreement,
            "Side by side": self._all,
        }
        order = list(tabs) if sweep.setting else ["Where they agree", "Side by side", "Curve"]
        self.view = LazyTabs({name: tabs[name] for name in order}).view

    def _section(self, height: int, scale: Scale | None = None, title: str = "") -> Section:
        return Section(self._results[0].observed, self._zoom, scale or self._colours, height, title)

    def _caption(self, index: int) -> str:
        run, setting = self._runs[index], self._sweep.setting
        words = f"{setting} = " if setting else ""
        return html(
            "layers.pointer",
            f"{words}{self._labels[index]}: RMS {run.rms:.2f}.",
            f"Open run {run.id}",
            link("run", id=run.id),
        )

    def _curve(self) -> Viewable:
        plot, source = sweep_curve(self._points, self._labels, bool(self._sweep.setting))
        section, caption = self._section(380), text()
        caption.align = "end"

        def open_point(index: int) -> None:
            section.show_model(self._results[index].model)
            caption.object = self._caption(index)

        nearest = min(range(len(self._runs)), key=lambda k: abs(self._points[k]["rms"] - 1))
        listed = point_choice(source, self._labels, nearest, open_point)
        hint = text(
            "hint",
            "Click a point to see its model. Variation is how far log ρ goes up and down under "
            "the sites.",
        )
        return row(
            column(shown(plot), hint, max_width=440), column(section.view, row(listed, caption))
        )

    def _agreement(self) -> Viewable:
        both = agreement(self._results)
        mapper = LinearColorMapper(
            palette=plot_style.MISFIT_PALETTE, low=0, high=MOST_SPREAD, nan_color="white"
        )
        mean = self._section(340, title="The geometric mean of the models")
        spread = self._section(
            340,
            Scale(mapper, "Spread (decades)"),
            "From the most conductive model to the most resistive",
        )
        mean.show(both.mesh, both.mean)
        spread.show(both.mesh, both.spread)
        misfits = [result.rms for result in self._results]
        unequal = (
            f"The misfits run from {min(misfits):.2f} to {max(misfits):.2f}, so some of the spread "
            "comes only from fitting less well."
        )
        about = (
            "Where the spread is small the models agree. That can also be because no datum "
            "reaches there, and all keep their reference: look at the resolution too."
        )
        warning = text("notices", [unequal] * (max(misfits) > 1.2 * min(misfits)), "warning")
        return column(warning, row(mean.view, spread.view), text("hint", about))

    def _all(self) -> Viewable:
        panels, step = [], -(-len(self._runs) // _SIDE_BY_SIDE)
        for index in range(0, len(self._runs), step):
            section, caption = self._section(260), text()
            section.show_model(self._results[index].model)
            caption.object = self._caption(index)
            panels.append(column(caption, section.view))
        return in_pairs(panels + [column()] * (len(panels) % 2))


OFF_THE_BAR = {"Sweep": ("sweep", page)}
