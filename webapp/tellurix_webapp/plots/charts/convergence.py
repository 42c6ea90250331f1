"""The live curves of an inversion: its misfit and, if it has them, stabiliser and functional."""

from collections.abc import Mapping, Sequence

from tellurix_db.records import StepRecord
from tellurix_engine.conventions import Json
from tellurix_engine.plotting.content.charts import convergence_charts
from tellurix_webapp.layout import column
from tellurix_webapp.markup import text
from tellurix_webapp.plots.charts.view import ChartView

_KEY = "Dotted: the misfit by the approximation. Grey lines part the stages."
_LABELS = {"rms": "RMS misfit", "stabilizer": "Stabiliser", "functional": "Functional"}


class ConvergencePlot:
    """A curve for each measure in `heights`, which appears once an iteration has that measure."""

    def __init__(self, target: float | None, heights: Mapping[str, int]) -> None:
        self._target, self._drawn, charts = target, {}, convergence_charts([], target)
        for name, height in heights.items():
            options: Json = {"y_axis_label": _LABELS[name], "min_border_left": 62}
            options |= {} if name == "rms" else {"x_axis_label": None, "visible": False}
            self._drawn[name] = ChartView(charts[name], height, None, **options)
        self._key = text("hint", _KEY)
        self._key.visible = False
        self.view = column(*(drawn.view for drawn in self._drawn.values()), self._key)

    def show(self, steps: Sequence[StepRecord], marked: int) -> None:
        history = [{**s.measures, "iteration": s.iteration, "rms": max(s.rms, 1e-3)} for s in steps]
        charts = convergence_charts(history, self._target, marked)
        for name, drawn in self._drawn.items():
            drawn.show(charts[name])
            drawn.plot.visible = name == "rms" or any(step.get(name) for step in history)
        self._key.visible = any(step.get("approximate_rms") for step in history)
