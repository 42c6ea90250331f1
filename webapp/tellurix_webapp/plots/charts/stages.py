"""The live curves of a staged inversion: its misfit, stabiliser and functional."""

from collections.abc import Mapping, Sequence

from tellurix_db.records import StepRecord
from tellurix_engine.conventions import Json
from tellurix_engine.plotting.content.charts import convergence_charts
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView

_KEY = "Dotted: the misfit by the approximation. Grey lines part the stages."


class StageCurves:
    """A curve appears once an iteration has its measure."""

    def __init__(self, target: float | None) -> None:
        self._target, charts = target, convergence_charts([], target)
        self._drawn = {"rms": ChartView(charts["rms"], 190, None, min_border_left=62)}
        for name, label in {"stabilizer": "Stabiliser", "functional": "Functional"}.items():
            options: Json = {"x_axis_label": None, "y_axis_label": label, "visible": False}
            self._drawn[name] = ChartView(charts[name], 125, None, min_border_left=62, **options)
        self._key = text("hint", _KEY)
        self._key.visible = False
        self.view = column(*(drawn.view for drawn in self._drawn.values()), self._key)

    def show(self, steps: Sequence[StepRecord], marked: int) -> None:
        history = [{"iteration": s.iteration, "rms": s.rms, **s.measures} for s in steps]
        self.show_history(history, marked)

    def show_history(self, history: Sequence[Mapping[str, float]], marked: int) -> None:
        for name, chart in convergence_charts(history, self._target, marked).items():
            self._drawn[name].show(chart)
            self._drawn[name].plot.visible = name == "rms" or any(s.get(name) for s in history)
        self._key.visible = any(step.get("approximate_rms") for step in history)
