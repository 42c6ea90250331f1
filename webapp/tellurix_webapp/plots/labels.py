"""The labels of outlines on a plot."""

from collections.abc import Sequence

from bokeh.models import ColumnDataSource
from bokeh.plotting import figure

from tellurix_engine.conventions import FloatArray
from tellurix_engine.plotting.chart import INK


class Labels:
    def __init__(self, plot: figure) -> None:
        self._source = ColumnDataSource({"x": [], "y": [], "text": [], "alpha": []})
        plot.text(
            source=self._source,
            anchor="top_left",
            padding=2,
            text_color=INK,
            text_alpha="alpha",
            text_font_size="12px",
            text_font_style="bold",
            background_fill_color="white",
            background_fill_alpha="alpha",
            border_line_color=INK,
            border_line_alpha="alpha",
        ).name = "labels"

    def show(
        self,
        outlines: Sequence[FloatArray],
        labels: Sequence[str],
        up: int,
        alphas: Sequence[float] = (),
    ) -> None:
        """Label each outline [point][across, upright] at its highest point, the leftmost of those.

        `up` is 1 if the upright axis rises, and −1 for depth.
        """
        tops = [
            min(outline[:, :2].tolist(), key=lambda at: (round(-up * at[1], 6), at[0]))
            for outline in outlines[: len(labels)]
        ]
        self._source.data = {
            "x": [x for x, _ in tops],
            "y": [y for _, y in tops],
            "text": list(labels[: len(tops)]),
            "alpha": list(alphas[: len(tops)]) or [1.0] * len(tops),
        }
