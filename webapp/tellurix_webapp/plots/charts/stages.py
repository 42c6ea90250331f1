"""The curves of a staged inversion: its misfit, stabiliser and functional."""

from collections.abc import Mapping, Sequence

from bokeh.models import ColumnDataSource, FixedTicker, HoverTool, Range1d, Span

from tellurix_db.records import StepRecord
from tellurix_engine.plotting.content import volumes as volume_content
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.plots.style import ACCENT, INK, MUTED, new_figure, plain_numbers, shown

_TICKS = [step * 10.0**power for power in range(-3, 7) for step in (1, 2, 5)]
_KEY = "Dotted: the misfit by the approximation. Grey lines part the stages."


class StageCurves:
    """A curve appears once an iteration has its measure."""

    def __init__(self, target: float | None) -> None:
        self._curves = {n: _empty() for n in (*volume_content.CURVES, "approximate_rms")}
        self._starts, self._plots, self._marks = ColumnDataSource({"at": []}), {}, []
        self._iterations = Range1d(-0.3, 5.3)
        for name, label in volume_content.CURVES.items():
            is_misfit = name == "rms"
            plot = new_figure(
                height=190 if is_misfit else 125,
                y_axis_type="log",
                x_range=self._iterations,
                x_axis_label="Iteration" if is_misfit else None,
                y_axis_label="Functional" if name == "functional" else label,
                min_border_left=62,
            )
            plot.xaxis.ticker.min_interval = 1
            plot.yaxis.ticker.desired_num_ticks, plot.yaxis.formatter = 3, plain_numbers()
            plot.vspan("at", source=self._starts, line_color="#b9c4ce")
            plot.line(source=self._curves[name], color=ACCENT, line_width=2)
            dots = plot.scatter(source=self._curves[name], color=ACCENT, size=4)
            plot.add_tools(HoverTool(renderers=[dots], tooltips="Iteration @x: @y"))
            self._marks.append(Span(dimension="height", line_color=INK, line_dash="dashed"))
            plot.add_layout(self._marks[-1])
            if is_misfit:
                plot.yaxis.ticker = FixedTicker(ticks=_TICKS)
                approximate = self._curves["approximate_rms"]
                plot.line(source=approximate, color="#c2410c", line_width=2, line_dash="dotted")
                if target:
                    plot.hspan([target], line_color=MUTED, line_dash="dashed")
            self._plots[name], plot.visible = plot, is_misfit
        self._key = text("hint", _KEY)
        self._key.visible = False
        self.view = column(*map(shown, self._plots.values()), self._key)

    def show(self, steps: Sequence[StepRecord], marked: int) -> None:
        history = [{"iteration": s.iteration, "rms": s.rms, **s.measures} for s in steps]
        self.show_history(history, marked)

    def show_history(self, history: Sequence[Mapping[str, float]], marked: int) -> None:
        for name, source in self._curves.items():
            x, y = volume_content.curve_of(history, name)
            source.data = {"x": x, "y": y}
            if name in self._plots:
                self._plots[name].visible = bool(x) or name == "rms"
        self._iterations.end = max(5, history[-1]["iteration"]) + 0.3
        self._starts.data = {"at": list(volume_content.stage_starts(history).values())[1:]}
        self._key.visible = bool(self._curves["approximate_rms"].data["x"])
        for mark in self._marks:
            mark.location = marked


def _empty() -> ColumnDataSource:
    return ColumnDataSource({"x": [], "y": []})
